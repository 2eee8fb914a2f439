import { hash } from 'node:crypto';
import type { AuditRecord, FeedPage, FeedQuery, StatisticsRecord } from '../api/operations.ts';
import { Fault } from '../base/fault.ts';
import { toHistoryEntry } from '../store/entry.ts';
import { appendToFeed, type FeedRow, knownKeys, lastPosition, readFeed } from '../store/feed.ts';
import { readMark, writeMark } from '../store/marks.ts';
import type { EventRow } from '../store/queries/find-events.ts';
import { processRows, timedRows } from '../store/queries/statistics-sources.ts';
import type { Store } from '../store/sql.ts';
import { recordFilter } from './statistics.ts';
import { recordsOfAudit, recordsOfEntry, recordsOfEvent } from './statistics-records.ts';
import { matchesWildcard } from './wildcard.ts';

// Records are a view of the history, and are not stored in the order of their times. So whoever follows them first
// copies the new ones into a table, where each has a position for good. With nobody following, that costs nothing.

const AT_ONCE = 1000;
const MARK = 'feed:covered';
/** A record is committed a little after its time, and hosts' clocks differ. */
const OVERLAP_MS = 30_000;
/** Ids are given out before their rows are committed. */
const OVERLAP_IDS = 200;

/** What has been copied: all from `since` to `until`, and the rows up to these ids. */
interface Covered {
  since: number;
  until: number;
  audit: number;
  events: number;
}

export async function followStatistics(store: Store, { after = 0, ...query }: FeedQuery): Promise<FeedPage> {
  const { since = 0, numbers, process, category } = query;
  if (after > (await lastPosition(store))) {
    throw new Fault(
      'invalid',
      `The position ${after} is past the last record. Is it of another store, or was this one restored?`,
    );
  }
  let rows = await readFeed(store, after, since, AT_ONCE);
  if (rows.length < AT_ONCE || after === 0) {
    await copyNewRecords(store, query.since);
    rows = await readFeed(store, after, since, AT_ONCE);
  }
  const wanted = recordFilter(query);
  const items = rows
    .map(({ position, record }) => ({ position, ...(JSON.parse(record) as StatisticsRecord) }))
    .filter((record) => wanted(record) && (category ?? record.category) === record.category)
    .filter(({ number = 0 }) => !numbers?.length || numbers.includes(number))
    .filter((record) => !process?.length || process.some((pattern) => matchesWildcard(pattern, record.process ?? '')));
  return { items, position: rows.at(-1)?.position ?? after, more: rows.length === AT_ONCE };
}

async function copyNewRecords(store: Store, wantedSince: number | undefined): Promise<void> {
  const now = Date.now();
  const stored = await readMark(store, MARK);
  const before = stored === undefined ? undefined : (JSON.parse(stored) as Covered);
  const since = Math.min(wantedSince ?? before?.since ?? 0, before?.since ?? now);
  const goesOn = before?.since === since;
  const covered: Covered = { audit: 0, events: 0, ...(goesOn && before), since, until: now };
  let batch: Omit<FeedRow, 'position'>[] = [];
  const flush = async (): Promise<void> => {
    const rows = batch;
    batch = [];
    if ((await knownKeys(store, rows)).size < rows.length) await store.transaction((tx) => appendToFeed(tx, rows));
  };
  const add = async (owner: string, records: StatisticsRecord[]): Promise<void> => {
    for (const record of records.filter(({ time }) => time >= since)) {
      const { id, time, step, target, message } = record;
      const key = hash('sha256', JSON.stringify([owner, id, time, step, target, message]), 'base64url').slice(0, 22);
      batch.push({ key, time, record: JSON.stringify(record) });
    }
    if (batch.length >= AT_ONCE) await flush();
  };

  for await (const row of processRows(store, { since: goesOn ? before.until - OVERLAP_MS : since }, 0)) {
    await add(`entry ${row.number}`, recordsOfEntry(toHistoryEntry(row)));
  }
  const span = goesOn ? {} : { since };
  for await (const row of timedRows<AuditRecord>(store, 'audit', span, covered.audit - OVERLAP_IDS)) {
    covered.audit = Math.max(covered.audit, row.id);
    await add(`audit ${row.id}`, recordsOfAudit(row));
  }
  for await (const row of timedRows<EventRow>(store, 'events', span, covered.events - OVERLAP_IDS)) {
    covered.events = Math.max(covered.events, row.id);
    await add(`event ${row.id}`, recordsOfEvent(row));
  }
  await flush();
  if (!goesOn || now - before.until > OVERLAP_MS) await writeMark(store, MARK, JSON.stringify(covered));
}
