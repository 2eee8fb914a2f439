import * as z from 'zod';
import { type Page, roles } from '../../api/operations.ts';
import {
  activeStates,
  endStates,
  noteKinds,
  proofs,
  type QueueStatus,
  queueOfStatus,
  stepKinds,
} from '../../api/types.ts';
import { receiptStates } from '../../model/receipt.ts';

// What the API answers. The routes' types hold each of these to its interface in api/.

export const time = z.number().describe('Milliseconds since 1970');
const text = z.string().optional();
const count = z.int().optional();

export const entryState = z.enum([...activeStates, ...endStates]);
export const queueStatus = z.enum(Object.keys(queueOfStatus) as QueueStatus[]);
export const queueName = z.enum(['exec', 'wait', 'timer', 'hold']);
export const role = z.enum(roles);
export const category = z.enum(['CAPR', 'CAEV']);
export const fields = z.record(z.string(), z.union([z.string(), z.number()]));

export function pageOf<Item>(item: z.ZodType<Item>): z.ZodType<Page<Item>> {
  return z.object({ items: z.array(item), next: text.describe('Pass as `cursor` for the next page') });
}

export const problem = z
  .object({
    severity: z.enum(['error', 'warning']),
    file: z.string(),
    line: z.int(),
    column: z.int(),
    message: z.string(),
    excerpt: text,
  })
  .meta({ id: 'Problem' });

export const errorReply = z
  .object({ error: z.object({ kind: z.string(), message: z.string(), problems: z.array(problem).optional() }) })
  .meta({ id: 'Error' });

const step = z
  .object({
    index: z.int(),
    kind: z.enum(stepKinds),
    label: text,
    startedAt: time,
    endedAt: time,
    code: z.int(),
    message: text,
    partner: text,
    source: text,
    target: text,
    bytesRead: count,
    bytesWritten: count,
    sha256: text,
    resumedAt: count.describe('The byte at which a restarted copy went on'),
    command: text,
    output: text,
    child: count.describe('The Process that a `submit` queued'),
    proof: z.enum(proofs).optional().describe('How it is known that the target has the file'),
    token: text.describe('What another dropgate knows this delivery by'),
    replaced: z
      .object({ number: z.int(), source: z.string(), bytes: z.enum(['at-source', 'in-custody', 'lost']) })
      .optional()
      .describe('An earlier delivery from another source that this copy took the place of'),
  })
  .meta({ id: 'Step' });

const note = z.object({
  time,
  kind: z.enum(noteKinds),
  text: z.string(),
  by: text,
});

export const historyEntry = z
  .object({
    number: z.int(),
    origin: z.enum(['file', 'submit', 'event', 'fault', 'schedule', 'process', 'retained', 'partner']),
    state: entryState,
    status: queueStatus.optional(),
    process: text,
    rule: text,
    watch: text,
    path: text.describe('Below the watch'),
    source: text,
    size: count,
    sha256: text,
    targets: z.array(z.string()),
    receipt: z
      .object({ state: z.enum(receiptStates), text, since: time, dueAt: time.optional(), answeredAt: time.optional() })
      .optional(),
    proof: z.enum(proofs).optional().describe('The weakest proof among its copies'),
    partner: text,
    submitter: z.string(),
    priority: z.int(),
    class: z.int(),
    arrivedAt: time,
    startedAt: time.optional(),
    endedAt: time.optional(),
    nextAt: time.optional(),
    attempts: z.int(),
    code: count,
    error: text,
    steps: z.array(step),
    notes: z.array(note),
  })
  .meta({ id: 'HistoryEntry' });

export const progress = z
  .object({ number: z.int(), step: z.string(), bytes: z.number(), total: z.number().optional() })
  .meta({ id: 'Progress' });

const notification = z
  .object({
    id: z.int(),
    recipient: z.string(),
    subject: z.string(),
    state: z.enum(['waiting', 'sent', 'digested', 'failed']),
    time,
    attempts: z.int(),
    sentAt: time.optional(),
    error: text,
  })
  .meta({ id: 'Notification' });

const inQueue = { why: text.describe('Why it is not running'), progress: progress.optional() };

export const queueEntry = historyEntry.extend({ ...inQueue, queue: queueName }).meta({ id: 'QueueEntry' });

export const entryDetail = historyEntry
  .extend({ ...inQueue, text, notifications: z.array(notification) })
  .meta({ id: 'EntryDetail' });

export const eventRecord = z
  .object({
    id: z.int(),
    time,
    title: z.string(),
    contents: z.string(),
    fields,
    source: z.string(),
    fault: z.boolean(),
    handled: z.boolean(),
    rule: text,
    number: count.describe('The Process that it started'),
    notifications: z.array(notification),
  })
  .meta({ id: 'Event' });

export const statisticsRecord = z
  .object({
    id: z.string(),
    category,
    time,
    number: count,
    process: text,
    step: text,
    submitter: text,
    partner: text,
    code: count,
    message: text,
    source: text,
    target: text,
    bytesRead: count,
    bytesWritten: count,
    sha256: text,
  })
  .meta({ id: 'StatisticsRecord' });

export const auditRecord = z
  .object({ id: z.int(), time, actor: z.string(), action: z.string(), detail: z.string() })
  .meta({ id: 'AuditRecord' });

export const commandResults = z.object({
  results: z.array(z.object({ number: z.int(), ok: z.boolean(), message: z.string(), created: count })),
});

export const tokenRecord = z
  .object({ name: z.string(), role, folders: z.array(z.string()), createdAt: time, revokedAt: time.optional() })
  .meta({ id: 'Token' });

export const nothing = z.strictObject({});
