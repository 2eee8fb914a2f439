// Loaded only for a rule that has steps.
export { runEarlySteps } from './early-steps.ts';
export { sendParcel } from './send-parcel.ts';
export { noteBytesDelivered } from './verify.ts';
