import { isFault } from '../../base/fault.ts';
import { PartnerFault } from '../partners/partner-fault.ts';
import { InDoubt, Interrupted, LeaseLost, Postponed, Unsendable } from '../run/stops.ts';

/** Waits for all of the copies, so that none outlives its run, and throws the error that decides what comes next. */
export async function allCopies(copies: Promise<void>[]): Promise<void> {
  if (copies.length === 1) return copies[0];
  const errors = (await Promise.allSettled(copies)).flatMap((end) => (end.status === 'rejected' ? [end.reason] : []));
  if (errors.length > 0) throw errors.sort((a, b) => rank(a) - rank(b))[0];
}

function rank(error: unknown): number {
  if (error instanceof LeaseLost) return 0;
  if (error instanceof Interrupted) return 2;
  // It ends the entry, which must wait until no other copy is open.
  if (error instanceof Unsendable) return 7;
  if (error instanceof InDoubt) return 6;
  // A paused partner sets no timer, and another target's fault needs one.
  if (error instanceof PartnerFault && error.state === 'paused') return 5;
  if (error instanceof Postponed) return 4;
  return isFault(error) ? 3 : 1;
}
