import * as z from 'zod';
import { afterwards, fileVersion, location, piece } from './places.ts';
import { fields } from './records.ts';
import { steps } from './steps.ts';

// What agents send. Unknown keys are dropped, not refused, so that a newer agent can talk to an older core.

export { fileVersion, location };

const work = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('send'),
    targets: z.array(location).min(1),
    ifExists: z.enum(['replace', 'fail', 'rename', 'append']),
  }),
  z.object({
    kind: z.literal('process'),
    file: z.string(),
    text: z.string().optional().describe("Left out, or from an agent's token, the core's library gives it"),
    symbols: z.record(z.string(), z.array(piece)),
  }),
]);

const answerPattern = z.object({ name: z.string().max(1000), contents: z.string().max(1000).optional() });

export const notifyOn = z.enum(['always', 'failure']);
export const priority = z.int().min(0).max(15);
export const processClass = z.int().min(0).max(999);

export const action = z
  .object({
    work: work.optional(),
    steps: steps.optional(),
    priority: priority.optional(),
    class: processClass.optional(),
    ordered: z.boolean().optional(),
    notify: z.object({ to: z.array(z.string()), on: notifyOn, attach: z.boolean().optional() }).optional(),
    onSuccess: afterwards.optional(),
    onFailure: afterwards.optional(),
    receipt: z
      .object({
        withinMs: z.int().min(0).optional(),
        files: z.object({ watch: z.string(), accepted: answerPattern, rejected: answerPattern.optional() }).optional(),
      })
      .optional(),
    answer: z.object({}).optional().describe('The file is an answer to a delivery'),
  })
  .meta({ id: 'Action' });

const decision = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('act'), rule: z.string(), action }),
  z
    .object({ kind: z.literal('steps'), rule: z.string(), action })
    .describe('As act. An action with steps comes under this kind, which a core that would drop them refuses')
    .transform((given) => ({ ...given, kind: 'act' as const })),
  z.object({ kind: z.literal('skip'), rule: z.string().optional(), reason: z.string() }),
  z.object({ kind: z.literal('unmatched') }),
  z.object({ kind: z.literal('ignore') }),
  z.object({ kind: z.literal('invalid'), rule: z.string(), reason: z.string() }),
]);

export const submission = z
  .object({
    watch: z.string(),
    path: z.string(),
    version: fileVersion,
    source: location,
    marker: z.string().optional(),
    decision,
    onlyAsk: z.boolean().optional().describe('Tell whether it is a new arrival, and if so leave it unclaimed'),
  })
  .meta({ id: 'Submission' });

export const claimResult = z.discriminatedUnion('outcome', [
  z.object({ outcome: z.literal('accepted'), number: z.int() }),
  z.object({ outcome: z.literal('already-claimed') }),
  z.object({ outcome: z.literal('unclaimed') }),
  z.object({ outcome: z.literal('later') }),
  z.object({ outcome: z.literal('refused'), reason: z.string() }),
]);

export const mark = z.object({ key: z.string().max(2000), value: z.string() });

export const newEvent = z.object({
  title: z.string(),
  contents: z.string(),
  time: z.number().min(0).max(8.64e15).transform(Math.round).optional(),
  fields: fields.optional(),
  source: z.string(),
  fault: z.boolean().optional(),
  final: z.boolean().optional(),
  key: z.string().optional().describe('An event whose key was seen before is dropped'),
});
