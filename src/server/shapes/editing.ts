import * as z from 'zod';
import { setupSections, type Written } from '../../api/editing.ts';
import { problem, time } from './records.ts';

const MOST_LEVELS = 16;

function isShallow(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return levels > 0 && Object.values(value).every((inner) => isShallow(inner, levels - 1));
}

// Whatever JSON.parse gave is a Written; only its depth needs a check.
const written = z
  .unknown()
  .refine((value) => isShallow(value, MOST_LEVELS), `is nested more than ${MOST_LEVELS} deep`) as z.ZodType<Written>;

const writtenMap = z.record(z.string(), written).describe('As in the YAML file; see /rules/schema');

const items = z
  .array(z.strictObject({ id: z.string().optional(), value: writtenMap }))
  .optional()
  .describe('Each has its `name`. Secrets are masked, and a mask keeps its secret. Left out, all stay as they are');

export const draft = z.strictObject({
  revision: z.string().describe('As it was read. Saving over files that have changed since is refused with 409'),
  rules: z.array(z.strictObject({ id: z.string().optional(), file: z.string().optional(), rule: writtenMap })),
  watch: z.array(z.strictObject({ id: z.string().optional(), watch: writtenMap })),
  default: writtenMap.optional(),
  error: writtenMap.optional(),
  partners: items,
  notify: items,
  schedules: items,
  expect: items,
});

export const trialRequest = z.strictObject({
  draft,
  section: z.enum(setupSections),
  name: z.string().min(1).max(1000),
  folder: z.string().min(1).max(4096).optional().describe('For a partner: where to try'),
  read: z.boolean().optional().describe('For a partner: list the folder instead of writing to it'),
});

export const trialResult = z.object({
  ok: z.boolean(),
  summary: z.string(),
  findings: z.array(
    z.object({ subject: z.string(), result: z.enum(['ok', 'failed', 'noted']), text: z.string().optional() }),
  ),
  times: z.array(time).optional(),
  pin: z
    .object({ setting: z.enum(['hostKey', 'fingerprint']), fingerprint: z.string(), ofJump: z.boolean() })
    .optional(),
});

const keysByScheme = z.record(z.string(), z.array(z.string()));

export const formSchemas = z.object({
  config: z.unknown(),
  rule: z.unknown(),
  keysByScheme: z.object({ partners: keysByScheme, notify: keysByScheme }),
});

export const sample = z.discriminatedUnion('kind', [
  z.strictObject({
    kind: z.literal('file'),
    watch: z.string().optional(),
    path: z.string().min(1).max(4096),
    size: z.number().min(0),
    firstLine: z.string().max(65_536).optional(),
  }),
  z.strictObject({
    kind: z.literal('event'),
    title: z.string().max(4096),
    contents: z.string().max(65_536).optional(),
  }),
]);

export const explanation = z
  .object({
    rules: z.array(
      z.object({
        name: z.string(),
        verdict: z.enum(['matched', 'not-matched', 'disabled', 'not-reached']),
        reasons: z.array(z.string()),
      }),
    ),
    winner: z.string().optional(),
    outcome: z.array(z.string()),
  })
  .meta({ id: 'Explanation' });

export const review = z.object({
  problems: z.array(problem),
  tried: z.int(),
  changes: z.array(
    z.object({ number: z.int(), path: z.string(), before: z.string().optional(), after: z.string().optional() }),
  ),
  files: z
    .array(z.object({ file: z.string(), hunks: z.array(z.object({ line: z.int(), lines: z.array(z.string()) })) }))
    .describe("What saving would write. Each line starts with '+', '-' or a space"),
});

export const processCheck = z.object({
  name: z.string().optional(),
  problems: z.array(problem),
  symbols: z.array(z.object({ name: z.string(), default: z.string().optional() })),
});

export const libraryProcess = processCheck
  .extend({ file: z.string(), text: z.string().describe('Passwords are masked'), revision: z.string() })
  .meta({ id: 'LibraryProcess' });
