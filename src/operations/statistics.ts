import type { AuditRecord, Page, StatisticsQuery, StatisticsRecord } from '../api/operations.ts';
import { toHistoryEntry } from '../store/entry.ts';
import type { EventRow } from '../store/queries/find-events.ts';
import { pageSize, readCursor } from '../store/queries/paging.ts';
import { processRows, timedRows } from '../store/queries/statistics-sources.ts';
import type { Sql } from '../store/sql.ts';
import { recordsOfAudit, recordsOfEntry, recordsOfEvent } from './statistics-records.ts';
import { matchesWildcard } from './wildcard.ts';

/** The wanted records of one row. They stay together, at the time of the row. */
interface Group {
  key: number;
  time: number;
  records: StatisticsRecord[];
}

/**
 * Merges Processes, commands and events, oldest first. The cursor holds the next key of each of the three,
 * and how many records of the next Process have been given.
 */
export async function findStatistics(sql: Sql, query: StatisticsQuery): Promise<Page<StatisticsRecord>> {
  const size = pageSize(query);
  const [number = 0, audit = 0, event = 0, given = 0] = readCursor(query, 4);
  const wanted = recordFilter(query);
  async function* groups<Row>(
    rows: AsyncIterable<Row> | false,
    group: (row: Row) => Group,
  ): AsyncGenerator<Group, undefined> {
    for await (const row of rows || []) {
      const { key, time, records } = group(row);
      const kept = records.filter(wanted);
      if (kept.length > 0) yield { key, time, records: kept };
    }
  }
  const aboutProcesses = [query.numbers, query.process, query.source, query.target, query.file].some(
    (list) => list?.length,
  );
  const withEvents = query.category !== 'CAPR' && !aboutProcesses && query.code === undefined;
  const sources = [
    groups(query.category !== 'CAEV' && processRows(sql, query, number), (row) => ({
      key: row.number,
      time: row.arrived_at,
      records: recordsOfEntry(toHistoryEntry(row)),
    })),
    groups(withEvents && timedRows<AuditRecord>(sql, 'audit', query, audit), (row) => ({
      key: row.id,
      time: row.time,
      records: recordsOfAudit(row),
    })),
    groups(withEvents && timedRows<EventRow>(sql, 'events', query, event), (row) => ({
      key: row.id,
      time: row.time,
      records: recordsOfEvent(row),
    })),
  ];
  const heads: (Group | undefined)[] = [];
  for (const source of sources) heads.push((await source.next()).value);
  let skip = heads[0]?.key === number ? given : 0;
  const items: StatisticsRecord[] = [];
  for (;;) {
    const earliest = Math.min(...heads.map((head) => head?.time ?? Number.POSITIVE_INFINITY));
    const index = skip > 0 ? 0 : heads.findIndex((head) => head?.time === earliest);
    const head = heads[index];
    if (!head) return { items };
    const taken = head.records.slice(skip, skip + size - items.length);
    items.push(...taken);
    if (skip + taken.length < head.records.length) {
      return { items, next: [...heads.map((next) => next?.key ?? EXHAUSTED), skip + taken.length].join('.') };
    }
    skip = 0;
    heads[index] = (await sources[index]?.next())?.value;
  }
}

/** Past every key, so that later pages do not search again what held nothing more. */
const EXHAUSTED = 10 ** 15 - 1;

const comparisons: Record<NonNullable<StatisticsQuery['code']>['operator'], (a: number, b: number) => boolean> = {
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  gt: (a, b) => a > b,
  ge: (a, b) => a >= b,
  lt: (a, b) => a < b,
  le: (a, b) => a <= b,
};

export function recordFilter(query: StatisticsQuery): (record: StatisticsRecord) => boolean {
  const { since = 0, until = Number.POSITIVE_INFINITY, code } = query;
  const matches = (patterns: string[] | undefined, ...texts: (string | undefined)[]): boolean =>
    !patterns?.length ||
    patterns.some((pattern) => texts.some((text) => text !== undefined && matchesWildcard(pattern, text)));
  // A file is named by its whole path or by its last parts.
  const [source, target, file] = [query.source, query.target, query.file].map((patterns) =>
    patterns?.flatMap((pattern) => [pattern, `*/${pattern}`, `*:${pattern}`]),
  );
  return (record) =>
    record.time >= since &&
    record.time <= until &&
    (!code || (record.code !== undefined && comparisons[code.operator](record.code, code.value))) &&
    matches(query.ids, record.id) &&
    matches(query.partner, record.partner) &&
    matches(query.submitter, record.submitter) &&
    matches(source, record.source) &&
    matches(target, record.target) &&
    matches(file, record.source, record.target);
}
