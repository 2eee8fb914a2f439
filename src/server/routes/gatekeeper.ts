import * as z from 'zod';
import { gatekeeperFor } from '../agents/gatekeeper-for.ts';
import type { ApiOptions } from '../options.ts';
import { whole } from '../shapes/queries.ts';
import { nothing } from '../shapes/records.ts';
import { memberReport } from '../shapes/status.ts';
import { action, claimResult, fileVersion, mark, newEvent, submission } from '../shapes/work.ts';
import type { Handlers } from './handler.ts';

const MOST_AT_A_TIME = 1000;

export function gatekeeperHandlers(
  options: ApiOptions,
): Handlers<'claim' | 'claimed' | 'raiseMany' | 'fire' | 'readMark' | 'arrivals' | 'report'> {
  return {
    claim: {
      summary: 'Claim settled files and queue their work. Repeating it is harmless',
      input: z.object({ submissions: z.array(submission).max(MOST_AT_A_TIME) }),
      output: z.object({ results: z.array(claimResult) }),
      run: async ({ submissions }, { caller }) => ({
        results: await gatekeeperFor(caller, options).claim(submissions),
      }),
    },
    claimed: {
      summary: 'Which of these versions are claimed',
      input: z.object({
        watch: z.string(),
        files: z.array(z.object({ path: z.string(), version: fileVersion })).max(MOST_AT_A_TIME),
      }),
      output: z.object({ results: z.array(z.boolean()) }),
      run: async ({ watch, files }, { caller }) => ({
        results: await gatekeeperFor(caller, options).claimed(watch, files),
      }),
    },
    raiseMany: {
      summary: "Store an agent's events, and a mark with them",
      input: z.object({ events: z.array(newEvent).max(MOST_AT_A_TIME), mark: mark.optional() }),
      output: nothing,
      async run(input, { caller }) {
        await gatekeeperFor(caller, options).raise(input.events, input.mark);
        return {};
      },
    },
    fire: {
      summary: "Queue a schedule's Process, once for each key",
      input: z.object({ schedule: z.string(), key: z.string().max(2000), action, mark }),
      output: nothing,
      async run(input, { caller }) {
        await gatekeeperFor(caller, options).fire(input.schedule, input.key, input.action, input.mark);
        return {};
      },
    },
    readMark: {
      summary: "Read a mark: a log file's offset, or the last slot of a schedule",
      input: z.object({ key: z.string() }),
      output: z.object({ value: z.string().optional() }),
      run: async ({ key }, { caller }) => ({ value: await gatekeeperFor(caller, options).readMark(key) }),
    },
    arrivals: {
      summary: 'A page of the paths that arrived in a watch in a span of time',
      input: z.object({ watch: z.string(), from: whole, to: whole, after: whole.optional() }),
      output: z.object({ items: z.array(z.object({ number: z.int(), path: z.string() })) }),
      run: async ({ watch, from, to, after }, { caller }) => ({
        items: await gatekeeperFor(caller, options).arrivals(watch, from, to, after),
      }),
    },
    report: {
      summary: 'Say that an agent is alive, and what it watches',
      input: memberReport,
      output: nothing,
      async run(member, { caller }) {
        await gatekeeperFor(caller, options).report(member);
        return {};
      },
    },
  };
}
