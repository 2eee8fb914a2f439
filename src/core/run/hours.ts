import { Fault } from '../../base/fault.ts';
import type { Hours } from '../../model/steps.ts';
import type { Location } from '../../model/work.ts';
import { describeHours, isWithin, nextOpening } from '../../steps/hours.ts';
import type { Run } from './run.ts';
import { Postponed } from './stops.ts';

/** Throws Postponed outside the hours. `whose` completes "the hours of". */
export function keepHours(hours: Hours | undefined, whose: string): void {
  if (hours === undefined) return;
  const now = Date.now();
  const opens = nextOpening(hours, now);
  if (opens === now) return;
  if (opens === undefined) throw new Fault('unavailable', `The hours of ${whose} never begin: every day is a holiday`);
  throw new Postponed(opens, `It waits for the hours of ${whose}: ${describeHours(hours)}`);
}

export function keepPartnerHours(run: Run, { partner }: Pick<Location, 'partner'>): void {
  keepHours(hoursOf(run, partner), `the partner "${partner}"`);
}

export function isOpenNow(run: Run, { partner }: Location): boolean {
  const hours = hoursOf(run, partner);
  return hours === undefined || isWithin(hours, Date.now());
}

function hoursOf({ context }: Run, partner: string | undefined): Hours | undefined {
  return partner === undefined ? undefined : context.settings().partners[partner]?.hours;
}
