import type { Status } from '../api/operations.ts';
import type { ExpectStatus, MemberReport, PartnerStatus, WatchStatus } from '../api/types.ts';
import { formatBytes, formatDuration, plural } from '../base/format.ts';
import { printable } from '../base/names.ts';
import { whatItWaitsFor } from '../operations/status.ts';
import { describeProgress } from './describe-entry.ts';
import { formatTable, formatTime, paint, type Style, type TableCell, wrapped } from './output.ts';

const stateStyles: Partial<Record<(WatchStatus | PartnerStatus | ExpectStatus)['state'], Style>> = {
  watching: 'green',
  up: 'green',
  arrived: 'green',
  paused: 'yellow',
  unavailable: 'red',
  down: 'red',
  late: 'red',
};

/** `status` for people. What needs a person comes last, where a terminal leaves it in view. */
export function describeStatus(status: Status, now: number): string {
  const { node, store, members, partners, expects, attention } = status;
  const sections: [string, string][] = [
    [
      `Node ${node} (${store === 'sqlite' ? 'SQLite' : 'PostgreSQL'})`,
      members.length > 0 ? table(members.map((member) => memberRow(member, now))) : '  not running\n',
    ],
    ['Watches', watches(status, now)],
    ['Partners', table(partners.map(partnerRow))],
    ['Expected files', table(expects.map(expectRow))],
    ['Work', work(status, now)],
    [
      'Needs attention',
      attention.map((sentence) => `  ${paint('red', '!')} ${wrapped(printable(sentence), 4)}\n`).join(''),
    ],
  ];
  return sections.flatMap(([title, body]) => (body ? [`${paint('bold', printable(title))}\n${body}`] : [])).join('\n');
}

function table(rows: TableCell[][], margin = ''): string {
  return formatTable(rows.map((row) => [margin, ...row]));
}

function memberRow({ role, pid, host, startedAt, version, serving }: MemberReport, now: number): TableCell[] {
  return [{ text: role, style: 'green' }, `pid ${pid} on ${host}`, `up ${age(startedAt, now)}`, version, serving];
}

function watches({ store, members, watches: configured }: Status, now: number): string {
  const reports = members.flatMap((member) =>
    member.watches.map((watch) => ({ watch, host: member.host, pid: member.pid })),
  );
  // Dropgates on one SQLite store watch the same folder, and the one that sees the most speaks for them.
  const distinct = new Map<string, (typeof reports)[number]>();
  for (const report of reports) {
    const key = JSON.stringify([
      report.host,
      report.watch.name,
      report.watch.state,
      store === 'postgres' && report.pid,
    ]);
    if (report.watch.waitingCount > (distinct.get(key)?.watch.waitingCount ?? -1)) distinct.set(key, report);
  }
  const severalHosts = new Set(reports.map(({ host }) => host)).size > 1;
  const watched = [...distinct.values()];
  const heads = table([
    ...watched.map(({ watch: { name, state, path }, host, pid }) => [
      name,
      { text: state, style: stateStyles[state] },
      ...(store === 'postgres' ? [path, `by pid ${pid} on ${host}`] : [severalHosts ? `${path} on ${host}` : path]),
    ]),
    ...configured
      .filter(({ name }) => !reports.some(({ watch }) => watch.name === name))
      .map(({ name, path }) => [name, 'not watched', path]),
  ]).split(/(?<=\n)/);
  return heads.map((head, index) => head + (watched[index] ? particulars(watched[index].watch, now) : '')).join('');
}

function particulars({ problem, writerCheck, waiting, waitingCount }: WatchStatus, now: number): string {
  const { works, reason, otherwise = 'settle or a marker says so' } = writerCheck;
  const remarks = [
    problem,
    works
      ? reason && `Open writers are seen: ${reason}.`
      : `Open writers cannot be seen: ${reason ?? 'unknown'}. A file goes when ${otherwise}.`,
  ];
  const files = waiting.map((file) => [
    file.path,
    formatBytes(file.size),
    `has waited ${age(file.since, now)} ${whatItWaitsFor(file)}`,
  ]);
  const unlisted = waitingCount - waiting.length;
  return (
    remarks.map((remark) => (remark ? `    ${printable(remark)}\n` : '')).join('') +
    table(files, '  ') +
    (unlisted > 0 ? `    and ${plural(unlisted, 'more file')}\n` : '')
  );
}

function partnerRow({ name, state, url, since }: PartnerStatus): TableCell[] {
  const text = state === 'unknown' ? 'not tried yet' : state;
  const known = since !== undefined && (state === 'up' || state === 'down');
  return [name, { text, style: stateStyles[state] }, url, known ? `since ${formatTime(since)}` : undefined];
}

function expectRow({ name, state, file, watch, dueAt }: ExpectStatus): TableCell[] {
  const due = `${state === 'late' ? 'was due' : state === 'due' ? 'by' : 'next by'} ${formatTime(dueAt)}`;
  return [name, { text: state, style: stateStyles[state] }, `${file} in ${watch}`, due];
}

function work(
  { queue, heldInError, oldestWaitingAt, hours, members, notifications, receipts }: Status,
  now: number,
): string {
  const sum = (key: 'arrivals' | 'deliveries' | 'failures' | 'bytes'): number =>
    hours.reduce((total, hour) => total + hour[key], 0);
  const counts = (parts: Record<string, number>): string =>
    Object.entries(parts)
      .map(([word, count]) => plural(count, word, word))
      .join(', ');
  const held = heldInError > 0 ? `held (${heldInError} in error)` : 'held';
  const queued = counts({ running: queue.exec, waiting: queue.wait, 'on a timer': queue.timer, [held]: queue.hold });
  const delivered = `delivered (${formatBytes(sum('bytes'))})`;
  return table([
    ['Queue', Object.values(queue).some(Boolean) ? queued : 'empty'],
    ...members.flatMap(({ progress }) => progress.map((item) => [`Process ${item.number}`, describeProgress(item)])),
    ...(oldestWaitingAt === undefined ? [] : [['Oldest file', `queued for ${age(oldestWaitingAt, now)}`]]),
    [
      'Last 24 hours',
      // Runs, not Processes: one that is retried and fails again counts twice.
      `${counts({ arrived: sum('arrivals'), [delivered]: sum('deliveries') })}, ${plural(sum('failures'), 'failed run')}`,
    ],
    ...(receipts?.oldestAwaitedAt === undefined
      ? []
      : [['Receipts', `${receipts.awaited} awaited, the oldest for ${age(receipts.oldestAwaitedAt, now)}`]]),
    ...(notifications.waiting > 0 ? [['Notifications', `${notifications.waiting} waiting`]] : []),
  ]);
}

function age(since: number, now: number): string {
  return formatDuration(Math.max(1, Math.round((now - since) / 1000)) * 1000);
}
