import type { Gatekeeper, Submission } from '../core/gatekeeper.ts';
import type { Action } from '../model/work.ts';
import { type Core, connect, TooLarge } from './connection.ts';

const MOST_ITEMS = 1000;
const MOST_BYTES = 1024 * 1024;

/** The gatekeeper of a core elsewhere. The core takes each Process from its own library, so no text is sent. */
export function remoteGatekeeper(core: Core): Gatekeeper {
  const call = connect(core);
  let mostBytes = MOST_BYTES;

  /** Sends the items in order, in as few requests as the core's body limit allows. A 413 teaches it the limit. */
  async function inParts<Item, Result>(
    items: Item[],
    send: (part: Item[], last: boolean) => Promise<Result[]>,
  ): Promise<Result[]> {
    const results: Result[] = [];
    let start = 0;
    do {
      const { part, bytes } = firstPart(items.slice(start, start + MOST_ITEMS), mostBytes);
      try {
        results.push(...(await send(part, start + part.length === items.length)));
        start += part.length;
      } catch (error) {
        if (!(error instanceof TooLarge) || part.length <= 1) throw error;
        mostBytes = Math.min(mostBytes, bytes / 2);
      }
    } while (start < items.length);
    return results;
  }

  return {
    claim: (all) =>
      inParts(all.map(submissionWithoutText), async (submissions) => (await call('claim', { submissions })).results),
    claimed: (watch, all) => inParts(all, async (files) => (await call('claimed', { watch, files })).results),
    async raise(all, mark) {
      // The mark goes with the last part, so that it never runs ahead of its events.
      await inParts(all, async (events, last) => [await call('raiseMany', { events, mark: last ? mark : undefined })]);
    },
    fire: async (schedule, key, action, mark) =>
      void (await call('fire', { schedule, key, action: withoutText(action), mark })),
    readMark: async (key) => (await call('readMark', { key })).value,
    arrivals: async (watch, from, to, after) => (await call('arrivals', { watch, from, to, after })).items,
    async report(member) {
      await call('report', member).catch((error) => {
        if (!(error instanceof TooLarge)) throw error;
        return call('report', { ...member, watches: member.watches.map((watch) => ({ ...watch, waiting: [] })) });
      });
    },
  };
}

function firstPart<Item>(items: Item[], mostBytes: number): { part: Item[]; bytes: number } {
  const part: Item[] = [];
  let bytes = 0;
  for (const item of items) {
    const size = Buffer.byteLength(JSON.stringify(item)) + 1;
    if (part.length > 0 && bytes + size > mostBytes) break;
    part.push(item);
    bytes += size;
  }
  return { part, bytes };
}

function withoutText(action: Action): Action {
  return action.work?.kind === 'process' ? { ...action, work: { ...action.work, text: undefined } } : action;
}

function submissionWithoutText(submission: Submission): Submission {
  const { decision } = submission;
  if (decision.kind !== 'act') return submission;
  // A core from before steps drops keys that it does not know, and would send in the clear. This kind it refuses.
  const kind = (decision.action.steps ? 'steps' : 'act') as 'act';
  return { ...submission, decision: { ...decision, kind, action: withoutText(decision.action) } };
}
