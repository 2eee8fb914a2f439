import type { FeedQuery, Operations } from '../api/operations.ts';
import { isFault } from '../base/fault.ts';
import { pause } from '../base/loop.ts';
import { printable } from '../base/names.ts';
import { summaryOf } from './describe-record.ts';
import { formatTime, write } from './output.ts';

const POLL_MS = 500;
/** Looking at a long queue takes its time, and must leave most of it to the work. */
const REST_FACTOR = 5;

/** Prints records as they come, a line each, until the reader goes away. It outlasts a store that is away. */
export async function followStatistics(operations: Operations, query: FeedQuery, json = false): Promise<void> {
  let problem: string | undefined;
  for (let { after } = query; ; ) {
    const startedAt = performance.now();
    try {
      const { items, position, more } = await operations.followStatistics({ ...query, after });
      const lines = items.map((record) => {
        const { position, time, id, number = '' } = record;
        return json
          ? JSON.stringify(record)
          : printable(`${position}  ${formatTime(time)}  ${id}  ${number}  ${summaryOf(record) ?? ''}`);
      });
      if (lines.length > 0 && !(await write(`${lines.join('\n')}\n`))) return;
      [after, problem] = [position, undefined];
      if (more) continue;
    } catch (error) {
      if (!isFault(error) || !error.retryable) throw error;
      if (problem !== error.message) console.error(`${printable(error.message)} Trying again.`);
      problem = error.message;
    }
    await pause(Math.max(POLL_MS, Math.min((performance.now() - startedAt) * REST_FACTOR, 20 * POLL_MS)));
  }
}
