import type { QueueEntry } from '../api/operations.ts';
import { type HistoryEntry, type MemberReport, type QueueStatus, queueOfStatus } from '../api/types.ts';
import { formatDuration, plural } from '../base/format.ts';
import { type EntryRow, toHistoryEntry } from '../store/entry.ts';
import { listMembers } from '../store/members.ts';
import { pausedPartners } from '../store/queries/count-work.ts';
import { findBlockers } from '../store/queries/find-queue.ts';
import type { Sql } from '../store/sql.ts';

interface Surroundings {
  now: number;
  coreRuns: boolean;
  paused: Set<string>;
  blockers: Map<number, number>;
}

export const runsQueue = ({ role }: MemberReport): boolean => role !== 'agent';

/** Rows of the queue, each with its progress or with why it does not run. */
export async function toQueueEntries(sql: Sql, rows: EntryRow[]): Promise<QueueEntry[]> {
  if (rows.length === 0) return [];
  const members = await listMembers(sql);
  const progress = new Map(members.flatMap((member) => member.progress.map((item) => [item.number, item] as const)));
  const surroundings: Surroundings = {
    now: Date.now(),
    coreRuns: members.some(runsQueue),
    paused: await pausedPartners(sql),
    blockers: await findBlockers(sql, rows),
  };
  return rows.map((row) => {
    const entry = toHistoryEntry(row);
    return {
      ...entry,
      queue: queueOfStatus[row.status as QueueStatus],
      why:
        (row.status === 'HO' && row.waits_for !== null
          ? `Held by ${row.waits_for}`
          : whyHeld(entry, surroundings.now)) ?? whyWaiting(row, surroundings),
      progress: row.status === 'EX' ? progress.get(row.number) : undefined,
    };
  });
}

function whyHeld({ status, notes, submitter, nextAt, error, proof }: HistoryEntry, now: number): string | undefined {
  const by = notes.findLast((note) => note.kind === 'held' && note.by)?.by ?? 'an operator';
  switch (status) {
    case 'HI':
      return `Submitted on hold by ${submitter}`;
    case 'HC':
      return 'Held until its partner is next reached';
    case 'HO':
      return `Held by ${by}`;
    case 'HS':
      return `Suspended by ${by}`;
    case 'HR':
      return nextAt === undefined ? 'Retained; a release runs a copy' : `Retained; a copy runs ${when(nextAt, now)}`;
    case 'HE':
      return `${proof === 'in-doubt' ? 'In doubt' : 'Held in error'}: ${error ?? 'the cause was not recorded'}`;
    default:
      return undefined;
  }
}

function whyWaiting(row: EntryRow, { now, coreRuns, paused, blockers }: Surroundings): string | undefined {
  if (row.status === 'EX') return coreRuns ? undefined : 'Interrupted; it resumes when dropgate runs again';
  const unattended = coreRuns ? '' : '; no dropgate is running';
  if (row.waits_for !== null) {
    return `Waits for the partner ${row.waits_for}, which is ${paused.has(row.waits_for) ? 'paused' : 'down'}${unattended}`;
  }
  if (row.status === 'WR') {
    const next = `Next try ${when(row.next_at ?? now, now)}, after ${plural(row.attempts, 'failed try', 'failed tries')}`;
    return `${next}${unattended}${row.error ? `: ${row.error}` : ''}`;
  }
  if (row.status === 'WS')
    return `Starts ${when(row.next_at ?? now, now)}${unattended}${row.error ? `: ${row.error}` : ''}`;
  const blocker = blockers.get(row.number);
  if (blocker !== undefined) return `Waits for its turn behind Process ${blocker}${unattended}`;
  return coreRuns ? 'Waits for a free slot' : 'No dropgate is running';
}

function when(time: number, now: number): string {
  return time > now ? `in ${formatDuration(time - now)}` : 'as soon as it can';
}
