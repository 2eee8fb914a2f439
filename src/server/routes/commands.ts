import * as z from 'zod';
import { createVetting } from '../agents/vetting.ts';
import { commandResults, nothing, problem } from '../shapes/records.ts';
import { notifyOn, priority, processClass } from '../shapes/work.ts';
import type { Handlers } from './handler.ts';

const hold = z.enum(['yes', 'no', 'call']);

const processOptions = z.strictObject({
  newname: z.string().min(1).max(256).optional(),
  snode: z.string().optional(),
  class: processClass.optional(),
  priority: priority.optional(),
  hold: hold.optional(),
  retain: z.enum(['yes', 'no', 'initial']).optional(),
  start: z
    .strictObject({
      day: z
        .union([z.iso.date(), z.int().min(0).max(6), z.enum(['today', 'tomorrow', 'yesterday', 'daily'])])
        .optional()
        .describe('A date, a weekday from 0 (Sunday) to 6, or a word'),
      time: z.int().min(0).max(86_400).optional().describe('Seconds after local midnight'),
    })
    .optional(),
  notify: z.array(z.string()).optional(),
  notifyOn: notifyOn.optional(),
  accounting: z.string().optional(),
});

const current = z.boolean().optional().describe("Decide again, with today's rules and Processes");

const queueCommand = z.discriminatedUnion('verb', [
  z.strictObject({ verb: z.enum(['hold', 'release', 'send-again']) }),
  z.strictObject({ verb: z.literal('retry'), current }),
  z.strictObject({ verb: z.literal('resolve'), as: z.enum(['delivered', 'send-again']) }),
  z.strictObject({ verb: z.literal('drop-custody') }),
  z.strictObject({ verb: z.literal('cancel') }),
  z.strictObject({ verb: z.literal('delete') }),
  z.strictObject({ verb: z.literal('flush'), force: z.boolean(), hold: z.boolean() }),
  z.strictObject({
    verb: z.literal('change'),
    priority: priority.optional(),
    class: processClass.optional(),
    snode: z.string().optional(),
    hold: hold.optional(),
  }),
]);

export const commandHandlers: Handlers<
  'submit' | 'command' | 'retryFailed' | 'raise' | 'acknowledge' | 'pausePartner' | 'stop'
> = {
  submit: {
    summary: 'Queue a Process',
    input: z.strictObject({
      file: z.string().min(1).describe('The name in messages; without `text`, a Process of the library'),
      text: z.string().optional(),
      symbols: z.record(z.string(), z.string()).optional().describe('Values as the author would write them'),
      options: processOptions.optional(),
    }),
    output: z.object({ number: z.int(), process: z.string(), warnings: z.array(problem) }),
    run: (request, { operations }) => operations.submit(request),
  },
  command: {
    summary: 'Hold, release, cancel, retry, change, send again, or end a doubt',
    input: z.strictObject({ numbers: z.array(z.int()).max(100_000), command: queueCommand }),
    output: commandResults,
    run: async ({ numbers, command }, { operations }) => ({ results: await operations.command(numbers, command) }),
  },
  retryFailed: {
    summary: 'Retry everything that failed or is held in error',
    input: z.strictObject({ current }),
    output: commandResults,
    run: async (options, { operations }) => ({ results: await operations.retryFailed(options) }),
  },
  raise: {
    summary: 'Raise an event',
    input: z.strictObject({
      title: z.string().min(1),
      contents: z.string().optional(),
      fields: z.record(z.string(), z.string()).optional(),
      fault: z.boolean().optional().describe('With no matching rule, the `error` Process runs'),
    }),
    output: nothing,
    async run(event, { operations, caller, settings }) {
      await operations.raise(await createVetting(caller, settings).event(event));
      return {};
    },
  },
  acknowledge: {
    summary: 'Accept or reject a file that another dropgate has delivered',
    input: z.strictObject({
      number: z.int().optional().describe('Its number in the history'),
      path: z.string().optional().describe("Or its path: in full, or below its sender's root"),
      reject: z.boolean().optional(),
      text: z.string().optional(),
    }),
    output: z.object({ number: z.int(), state: z.enum(['accepted', 'rejected']), message: z.string() }),
    run: (word, { operations }) => operations.acknowledge(word),
  },
  pausePartner: {
    summary: 'Pause or resume the work for a partner',
    input: z.strictObject({ name: z.string(), paused: z.boolean() }),
    output: nothing,
    run: ({ name, paused }, { operations }) => operations.pausePartner(name, paused).then(() => ({})),
  },
  stop: {
    summary: "Ask the dropgates on the core's host to stop",
    input: z.strictObject({ mode: z.enum(['processes', 'steps', 'now']) }),
    output: z.object({ members: z.array(z.string()) }),
    run: async ({ mode }, { operations }) => ({ members: await operations.stop(mode) }),
  },
};
