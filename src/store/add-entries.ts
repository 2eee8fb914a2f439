import { randomBytes } from 'node:crypto';
import { type EntryState, type Origin, type QueueStatus, queueOfStatus, type StepRecord } from '../api/types.ts';
import { fold } from '../base/names.ts';
import type { Cursor } from '../model/cursor.ts';
import type { Spec } from './entry.ts';
import { drawNumbers } from './entry-numbers.ts';
import { lockKeys, turnLock } from './locks.ts';
import { rowsValue, type Sql } from './sql.ts';
import { addTexts } from './texts.ts';
import { joinTurns } from './turns.ts';

export interface NewEntry {
  origin: Origin;
  /** A status puts it in the queue; an end state only records it. */
  status?: QueueStatus;
  ended?: EntryState;
  process?: string;
  rule?: string;
  watch?: string;
  path?: string;
  size?: number;
  sha256?: string;
  partner?: string;
  submitter: string;
  priority?: number;
  class?: number;
  lane?: string;
  nextAt?: number;
  code?: number;
  error?: string;
  spec: Spec;
  /** The text that `spec.work` names by its hash. */
  text?: string;
  cursor?: Partial<Cursor>;
  steps?: StepRecord[];
}

export const DEFAULT_PRIORITY = 10;

export function stateOfStatus(status: QueueStatus): EntryState {
  return status === 'EX' ? 'running' : queueOfStatus[status] === 'hold' ? 'held' : 'queued';
}

const columns = {
  number: 'bigint',
  origin: 'text',
  state: 'text',
  status: 'text',
  process: 'text',
  rule: 'text',
  watch: 'text',
  path: 'text',
  search: 'text',
  size: 'bigint',
  sha256: 'text',
  partner: 'text',
  submitter: 'text',
  priority: 'bigint',
  class: 'bigint',
  lane: 'text',
  blocked: 'bigint',
  arrived_at: 'bigint',
  started_at: 'bigint',
  ended_at: 'bigint',
  next_at: 'bigint',
  code: 'bigint',
  error: 'text',
  spec: 'text',
  cursor: 'text',
  steps: 'text',
  nonce: 'text',
} as const;

export async function addEntry(tx: Sql, entry: NewEntry): Promise<number> {
  return (await addEntries(tx, [entry]))[0] as number;
}

export const turnLocksOf = ({ spec }: Pick<NewEntry, 'spec'>): string[] => (spec.turns ?? []).map(turnLock);

/** Gives the entries' numbers, which rise. */
export async function addEntries(tx: Sql, entries: NewEntry[]): Promise<number[]> {
  if (entries.length === 0) return [];
  // Numbers are drawn under these locks, so that no entry joins a line ahead of one that may be running.
  await lockKeys(tx, () => entries.flatMap(turnLocksOf));
  const numbers = await drawNumbers(tx, entries.length);
  const texts = new Map<string, string>();
  for (const { spec, text } of entries) {
    if (spec.work?.kind === 'process' && text !== undefined) texts.set(spec.work.textHash, text);
  }
  await addTexts(tx, texts);
  const blocked = await joinTurns(
    tx,
    entries.flatMap(({ spec, status }, index) =>
      (status ? (spec.turns ?? []) : []).map((key) => ({ key, number: numbers[index] as number })),
    ),
  );
  const now = Date.now();
  // Drawn anew each time and kept nowhere else, so no backup or snapshot can hold the next one.
  const nonce = randomBytes(4).toString('hex');
  const rows = entries.map((entry, index) => [
    numbers[index] as number,
    entry.origin,
    entry.status ? stateOfStatus(entry.status) : (entry.ended ?? 'succeeded'),
    entry.status ?? null,
    entry.process ?? null,
    entry.rule ?? null,
    entry.watch ?? null,
    entry.path ?? null,
    fold(entry.path ?? entry.process ?? ''),
    entry.size ?? null,
    entry.sha256 ?? null,
    entry.partner ?? null,
    entry.submitter,
    entry.priority ?? DEFAULT_PRIORITY,
    entry.class ?? 1,
    entry.lane ?? null,
    blocked.has(numbers[index] as number) ? 1 : 0,
    now,
    entry.steps?.[0]?.startedAt ?? null,
    entry.status ? null : now,
    entry.nextAt ?? null,
    entry.code ?? null,
    entry.error ?? null,
    JSON.stringify(entry.spec),
    entry.cursor ? JSON.stringify(entry.cursor) : null,
    entry.steps ? JSON.stringify(entry.steps) : null,
    nonce,
  ]);
  await tx.run(`INSERT INTO entries (${Object.keys(columns)}) SELECT * FROM ${tx.rows(columns)} AS given`, [
    rowsValue(rows),
  ]);
  return numbers;
}
