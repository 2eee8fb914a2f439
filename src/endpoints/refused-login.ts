import { ConnectFault } from './connect-fault.ts';
import { PublishFault } from './endpoint.ts';

/** A failure at the login step for which no account is locked, such as a wrong clock: it may be tried again. */
export class SetupFault extends ConnectFault {}

export function isRefusedLogin(error: unknown): boolean {
  if (error instanceof PublishFault) return isRefusedLogin(error.original);
  return error instanceof ConnectFault && error.step === 'login' && !(error instanceof SetupFault);
}
