import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { EntryDetail, NotificationRecord } from '../../api/operations.ts';
import type { EntryState, Note, Origin, Replaced, StepRecord } from '../../api/types.ts';
import { formatBytes, formatDuration, plural } from '../../base/format.ts';
import type { Receipt } from '../../model/receipt.ts';
import { href } from '../data/location.ts';
import { type Label, receiptLabels, stateLabel } from '../parts/badge.tsx';
import { notificationLabel, ProgressBar, withoutCommands } from '../parts/entry.tsx';
import { Lines, Name, Time } from '../parts/text.tsx';
import { ReceiptWords } from './receipt.tsx';

interface Moment {
  time?: number;
  label: Label;
  detail?: ComponentChildren;
}

/** A wildcard copy can have thousands of steps. The first and the last tell the most. */
const ENDS_SHOWN = 25;
/** The note of a command that ends an entry is written just after the ending. */
const SAME_MOMENT_MS = 100;

const origins: Record<Origin, string> = {
  file: 'Arrived',
  submit: 'Submitted',
  event: 'Started by an event',
  fault: 'Started by a fault',
  schedule: 'Started by a schedule',
  process: 'Submitted by another Process',
  retained: 'Started from a retained Process',
  partner: 'Started by a partner',
};

const notes: Record<Note['kind'], Label> = {
  retry: ['To be tried again', 'warn'],
  held: ['Held', 'warn'],
  released: ['Released', 'quiet'],
  changed: ['Changed', 'quiet'],
  cancelled: ['Cancelled', 'quiet'],
  interrupted: ['Interrupted', 'warn'],
  retried: ['Retried', 'quiet'],
  deleted: ['Source deleted', 'quiet'],
  moved: ['Source moved', 'quiet'],
  custody: ['Custody', 'quiet'],
  resolved: ['Resolved', 'quiet'],
  receipt: ['Receipt', 'quiet'],
  refused: ['Test mode', 'warn'],
  kept: ['Source kept', 'quiet'],
  waiting: ['Waiting', 'quiet'],
};

const endings: Partial<Record<EntryState, string>> = {
  gone: 'The file vanished before its turn.',
  superseded: 'The file changed before it was sent. The new version is an arrival of its own.',
  unmatched: 'No rule matches it, and there is no default.',
  ignored: 'It was there at the first start of a watch that ignores existing files.',
};

const stepKinds = {
  copy: 'Copy',
  task: 'Task',
  job: 'Job',
  submit: 'Submit',
  if: 'Condition',
  verify: 'Check',
  transform: 'Transform',
};

const line = (text: string | undefined | false, code?: boolean): VNode | undefined =>
  text ? (
    <p>
      <Name code={code}>{text}</Name>
    </p>
  ) : undefined;

const replacedBytes: Record<Replaced['bytes'], string> = {
  'at-source': 'which is still at its source',
  'in-custody': 'which is now in custody',
  lost: 'of which dropgate has no copy',
};

function stepLabel({ kind, label, index, code, proof }: StepRecord, ofRule: boolean): Label {
  const isTrigger = kind === 'copy' && label === 'trigger' && ofRule;
  const own = isTrigger ? 'Trigger file' : kind === 'task' && index < 0 ? 'Command' : undefined;
  const named = own ?? `${stepKinds[kind]}${label && !ofRule ? ` “${label}”` : ''}`;
  if (proof === 'in-doubt') return [`${named} in doubt`, 'bad'];
  if (code !== 0) return [kind === 'verify' ? 'Check failed' : `${named} ended with code ${code}`, 'bad'];
  if (proof === 'assumed') return [`${named} assumed to be done`, 'warn'];
  return [`${named} ${kind === 'verify' ? 'passed' : isTrigger ? 'written' : 'done'}`, 'good'];
}

function ofStep(step: StepRecord, entry: EntryDetail): Moment {
  const { kind, source, target, bytesWritten, resumedAt, sha256, child, replaced } = step;
  const figures = [
    bytesWritten !== undefined && formatBytes(bytesWritten),
    formatDuration(Math.max(0, step.endedAt - step.startedAt)),
    resumedAt && `resumed at ${formatBytes(resumedAt)}`,
    step.proof === 'confirmed' && 'confirmed',
  ];
  return {
    time: step.endedAt,
    label: stepLabel(step, entry.process === 'send'),
    detail: (
      <>
        {line(step.command, true)}
        {line(source !== entry.source && source !== target && source, true)}
        {line(target && `→ ${target}`, true)}
        {line(step.message)}
        {replaced && (
          <p>
            It replaced the file of <a href={href(`/files/${replaced.number}`)}>Process {replaced.number}</a> from{' '}
            <Name code>{replaced.source}</Name>, {replacedBytes[replaced.bytes]}.
          </p>
        )}
        {line(kind !== 'if' && figures.filter(Boolean).join(' · '))}
        {line(kind !== 'verify' && bytesWritten !== 0 && sha256 && `SHA-256 ${sha256}`, true)}
        {step.output && <Lines>{step.output}</Lines>}
        {child !== undefined && <a href={href(`/files/${child}`)}>Process {child}</a>}
      </>
    ),
  };
}

/** Where it stands now. The last note of it has the words, unless nothing has been said. */
function ofReceipt(receipt: Receipt, note: Note | undefined): Moment {
  const [title, tone] = receiptLabels[receipt.state];
  if (!note) return { time: receipt.answeredAt, label: [title, tone], detail: <ReceiptWords receipt={receipt} /> };
  return { time: note.time, label: [note.by ? `${title} by ${note.by}` : title, tone], detail: line(note.text) };
}

function ofNote({ time, kind, text, by }: Note): Moment {
  const [title, tone] = notes[kind];
  return { time, label: [by ? `${title} by ${by}` : title, tone], detail: line(withoutCommands(text)) };
}

function ofNotification(notification: NotificationRecord): Moment {
  const { recipient, sentAt, time, subject, error, state } = notification;
  const [outcome, tone] = notificationLabel(notification);
  return {
    time: sentAt ?? time,
    label: [`Notification to ${recipient}: ${outcome.toLowerCase()}`, tone],
    detail: line((state !== 'sent' && error) || subject),
  };
}

const inOrder = (moments: Moment[]): Moment[] => moments.sort((a, b) => (a.time ?? 0) - (b.time ?? 0));

function momentsOf(entry: EntryDetail): Moment[] {
  const { origin, arrivedAt, watch, submitter, rule, process, state, error, why, progress, receipt } = entry;
  const ruled = rule === 'default' || rule === 'error' ? `No rule matched, so “${rule}” took it` : `Rule “${rule}”`;
  const answer =
    receipt && receipt.state !== 'awaited' ? entry.notes.findLast(({ kind }) => kind === 'receipt') : undefined;
  const noted = entry.notes.filter((note) => note !== answer);
  const endedAt = entry.status ? undefined : entry.endedAt;
  const isLater = ({ time }: Note): boolean => endedAt !== undefined && time > endedAt + SAME_MOMENT_MS;
  const work = [
    ...entry.steps.map((step) => ofStep(step, entry)),
    ...noted.filter((note) => !isLater(note)).map(ofNote),
  ];
  const cause = state === 'succeeded' ? undefined : (why ?? error ?? endings[state]);
  const arrival = origin === 'file' ? `In the watch ${watch}` : `By ${submitter}`;
  const action = process !== undefined && process !== 'send' && `Run the Process ${process}`;
  return [
    { time: arrivedAt, label: [origins[origin], 'quiet'], detail: line(arrival) },
    ...(rule ? [{ time: arrivedAt, label: [ruled, 'quiet'] as Label, detail: line(action) }] : []),
    ...inOrder(work),
    {
      time: endedAt,
      label: stateLabel(entry),
      detail: progress ? <ProgressBar progress={progress} /> : line(cause && withoutCommands(cause)),
    },
    ...inOrder([...noted.filter(isLater).map(ofNote), ...entry.notifications.map(ofNotification)]),
    ...(receipt ? [ofReceipt(receipt, answer)] : []),
  ];
}

export function Timeline({ entry }: { entry: EntryDetail }): VNode {
  const [whole, setWhole] = useState(false);
  const moments = momentsOf(entry);
  const hidden = moments.length - 2 * ENDS_SHOWN;
  if (!whole && hidden > 1) {
    const detail = (
      <button type="button" class="link" onClick={() => setWhole(true)}>
        Show them
      </button>
    );
    moments.splice(ENDS_SHOWN, hidden, { label: [plural(hidden, 'more step'), 'quiet'], detail });
  }
  return (
    <ol class="timeline">
      {moments.map(({ time, label: [title, tone], detail }, index) => (
        <li key={index} class={tone}>
          <strong>{title}</strong>
          {time !== undefined && <Time at={time} />}
          <div class="sub">{detail}</div>
        </li>
      ))}
    </ol>
  );
}
