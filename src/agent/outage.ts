import type { NewEvent } from '../model/work.ts';
import { type AgentContext, keyOf } from './context.ts';

export type ReportOutage = (problem: string | undefined) => void;

/**
 * Gives a function that takes the present problem, or undefined for none, and raises one event when an outage
 * begins and one when it ends. Outages are counted in the store under `key`, so restarts and other agents add none.
 */
export function outageReporter(
  key: string,
  { gatekeeper, outbox }: AgentContext,
  describe: (problem: string | undefined) => Pick<NewEvent, 'title' | 'contents' | 'fields'>,
): ReportOutage {
  let wasDown: boolean | undefined;

  return (problem) => {
    const down = problem !== undefined;
    if (down === wasDown) return;
    wasDown = down;
    const event = { ...describe(problem), source: 'dropgate', fault: down, time: Date.now() };
    outbox.post(async () => {
      // The count of changes: odd while it is down.
      const changes = Number((await gatekeeper.readMark(key)) ?? 0);
      if ((changes % 2 === 1) === down) return;
      await gatekeeper.raise([{ ...event, key: keyOf('outage', key, changes) }], { key, value: String(changes + 1) });
    });
  };
}
