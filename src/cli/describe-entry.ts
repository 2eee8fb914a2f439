import type { EntryDetail, NotificationRecord } from '../api/operations.ts';
import type { EntryState, HistoryEntry, Progress, StepRecord } from '../api/types.ts';
import { formatBytes, formatDuration } from '../base/format.ts';
import { printable } from '../base/names.ts';
import type { Receipt } from '../model/receipt.ts';
import { formatTable, formatTime, paint, type Style, type TableCell, wrapped } from './output.ts';

const TARGETS_NAMED = 5;
/** As wide as a time on the timeline. */
const MARGIN = ' '.repeat(23);

export function entryName({ path, process }: HistoryEntry): string {
  return path ?? process ?? '';
}

const stateStyles: Partial<Record<EntryState, Style>> = {
  succeeded: 'green',
  running: 'green',
  failed: 'red',
  held: 'yellow',
  cancelled: 'yellow',
  unmatched: 'yellow',
};

export function stateCell({ state, status }: HistoryEntry, text: string = state): TableCell {
  return { text, style: status === 'HE' ? 'red' : status === 'WR' ? 'yellow' : stateStyles[state] };
}

export function describeProgress({ step, bytes, total }: Progress): string {
  if (!total) return bytes > 0 ? `${step}: ${formatBytes(bytes)}` : step;
  return `${step}: ${Math.floor((bytes / total) * 100)}% of ${formatBytes(total)}`;
}

export function describeReceipt({ state, text, since, dueAt }: Receipt): string {
  const waited =
    state === 'awaited' || state === 'missing'
      ? ` for ${formatDuration(Math.max(1000, Math.round((Date.now() - since) / 1000) * 1000))}`
      : '';
  const due = state === 'awaited' && dueAt !== undefined ? `, due ${formatTime(dueAt)}` : '';
  return `${state}${waited}${due}${text ? `: ${text}` : ''}`;
}

/** All that is known of one arrival or Process, with its timeline. */
export function describeEntry(entry: HistoryEntry & Partial<EntryDetail>, { withText = false } = {}): string {
  const { size, status, code, targets } = entry;
  const facts: [string, TableCell][] = [
    [
      'State',
      stateCell(entry, `${entry.state}${status ? ` (${status})` : code === undefined ? '' : `, code ${code}`}`),
    ],
    ['Now', entry.progress ? describeProgress(entry.progress) : entry.why],
    ['Error', entry.state === 'failed' || (status && status !== 'HE' && status !== 'WR') ? entry.error : undefined],
    ['Reason', entry.state !== 'failed' && !status ? entry.error : undefined],
    ['Rule', entry.rule],
    ['Process', entry.process && `${entry.process}, number ${entry.number}, priority ${entry.priority}`],
    ['Source', entry.source],
    ...targets.slice(0, TARGETS_NAMED).map((target): [string, TableCell] => ['Target', target]),
    ['', targets.length > TARGETS_NAMED ? `and ${targets.length - TARGETS_NAMED} more` : undefined],
    ['Proof', entry.proof],
    ['Receipt', entry.receipt && describeReceipt(entry.receipt)],
    ['Size', size === undefined ? undefined : `${formatBytes(size)}${size < 1000 ? '' : ` (${size} bytes)`}`],
    ['SHA-256', entry.sha256],
  ];
  const table = formatTable(facts.filter(([, value]) => value !== undefined).map((fact) => ['', ...fact]));
  const text = withText && entry.text ? `\n${indented(entry.text, '  | ').join('\n')}\n` : '';
  const heading = paint('bold', `${entry.number}  ${printable(entryName(entry))}`);
  return `${heading}\n${table}\n${timeline(entry).join('\n')}\n${text}`;
}

interface Moment {
  time: number;
  text: string;
  output?: string;
}

function timeline(entry: HistoryEntry & Partial<EntryDetail>): string[] {
  const { arrivedAt, startedAt, endedAt } = entry;
  const during: Moment[] = [
    ...(startedAt === undefined ? [] : [{ time: startedAt, text: 'started' }]),
    ...entry.steps.map((step) => ({
      time: step.endedAt,
      text: describeStep(step),
      output: step.sha256 && step.sha256 !== entry.sha256 ? `SHA-256 ${step.sha256}` : step.output,
    })),
    ...entry.notes.map(({ time, text, by }) => ({ time, text: by && !text.includes(by) ? `${text} (${by})` : text })),
    ...(endedAt === undefined || entry.status
      ? []
      : [{ time: endedAt, text: `${entry.state} after ${formatDuration(Math.max(0, endedAt - arrivedAt))}` }]),
    ...(entry.notifications ?? []).map((item) => ({
      time: item.sentAt ?? item.time,
      text: describeNotification(item),
    })),
  ];
  const first = entry.watch === undefined ? `submitted by ${entry.submitter}` : `arrived in the watch "${entry.watch}"`;
  const moments: Moment[] = [{ time: arrivedAt, text: first }, ...during.sort((a, b) => a.time - b.time)];
  return moments.flatMap(({ time, text, output }) => [
    `  ${paint('dim', formatTime(time))}  ${wrapped(printable(text), MARGIN.length)}`,
    ...(output ? indented(output, `${MARGIN}| `) : []),
  ]);
}

export function describeStep(step: StepRecord): string {
  const { label, kind, source, target, command, code, message, bytesWritten, resumedAt, proof, replaced } = step;
  const what = [
    label && `${label}:`,
    kind === 'task' || kind === 'job' ? `run ${kind}` : kind,
    command ?? source,
    target && `to ${target}`,
  ];
  const outcome = [
    `code ${code}`,
    bytesWritten !== undefined && formatBytes(bytesWritten),
    resumedAt && `resumed at ${formatBytes(resumedAt)}`,
    proof !== 'confirmed' && proof,
    replaced && `replaced the file from ${replaced.source} of Process ${replaced.number}`,
  ];
  return `${what.filter(Boolean).join(' ')} (${outcome.filter(Boolean).join(', ')})${message ? `: ${message}` : ''}`;
}

function describeNotification({ recipient, state, error }: NotificationRecord): string {
  const states = { waiting: 'waits', sent: 'sent', digested: 'sent in a digest', failed: 'failed' };
  return `notification to ${recipient} ${states[state]}${error && (state === 'waiting' || state === 'failed') ? `: ${error}` : ''}`;
}

export function indented(text: string, margin: string): string[] {
  return text
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => `${margin}${printable(line.replaceAll('\t', '    '))}`);
}
