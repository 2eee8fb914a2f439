import * as z from 'zod';
import { receiptStates } from '../../model/receipt.ts';
import { category, entryState, queueName, queueStatus } from './records.ts';

// A query string holds only text, and a list is its key repeated.

export const whole = z.preprocess(
  (value) => (typeof value === 'string' && value.trim() !== '' ? Number(value) : value),
  z.int(),
);

function list<Item>(item: z.ZodType<Item>): z.ZodOptional<z.ZodType<Item[]>> {
  return z.preprocess((value) => [value].flat(), z.array(item).max(1000)).optional();
}

const word = z.string().max(4096);
const patterns = list(word).describe('Each takes `*` and `?`');

export const paged = {
  limit: whole
    .refine((limit) => limit >= 1 && limit <= 1000, 'must be from 1 to 1000')
    .optional()
    .describe('Default 50, at most 1000'),
  cursor: word.optional().describe('`next` of the page before'),
};

const span = {
  since: whole.optional().describe('Milliseconds since 1970'),
  until: whole.optional().describe('Milliseconds since 1970'),
};

export const historyFilter = z.strictObject({
  name: word.optional().describe("A part of the file's path or the Process's name; with `*` or `?`, a pattern"),
  target: word.optional().describe('The same, of a path that was delivered to. It finds the last delivery there'),
  rule: word.optional(),
  watch: word.optional(),
  partner: word.optional(),
  state: list(entryState),
  receipt: z.enum(receiptStates).optional(),
  ...span,
});

const processFilter = { numbers: list(whole), process: patterns, partner: patterns, submitter: patterns };

export const queueQuery = z.strictObject({
  queue: queueName.optional(),
  status: list(queueStatus),
  ...processFilter,
  ...paged,
});

export const statisticsFilter = z.strictObject({
  ...processFilter,
  source: patterns,
  target: patterns,
  file: patterns.describe('Source or target; each takes `*` and `?`'),
  ids: list(word).describe('Record ids such as CTRC'),
  category: category.optional(),
  code: whole.optional().describe('A completion code'),
  codeIs: z.enum(['eq', 'ne', 'gt', 'ge', 'lt', 'le']).optional().describe('How to compare with `code`. Default eq'),
  ...span,
});

export const eventQuery = z.strictObject({
  title: word.optional(),
  faultsOnly: z.stringbool().optional().describe('true or false'),
  ...span,
  ...paged,
});
