import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { EntryDetail, NotificationRecord } from '../../api/operations.ts';
import type { EntryState, Note, Origin, StepRecord } from '../../api/types.ts';
import { formatBytes, formatDuration, plural } from '../../base/format.ts';
import { href } from '../data/location.ts';
import { type Label, stateLabel } from '../parts/badge.tsx';
import { notificationLabel, ProgressBar } from '../parts/entry.tsx';
import { Lines, Name, Time } from '../parts/text.tsx';

interface Moment {
  time?: number;
  label: Label;
  detail?: ComponentChildren;
}

/** A wildcard copy can have thousands of steps. The first and the last tell the most. */
const ENDS_SHOWN = 25;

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
  verify: 'Verify',
  transform: 'Transform',
};

const line = (text: string | undefined | false, code?: boolean): VNode | undefined =>
  text ? (
    <p>
      <Name code={code}>{text}</Name>
    </p>
  ) : undefined;

function ofStep(step: StepRecord): Moment {
  const { kind, label, code, target, bytesWritten, resumedAt, sha256, child } = step;
  const named = `${stepKinds[kind]}${label ? ` “${label}”` : ''}`;
  const figures = [
    bytesWritten !== undefined && formatBytes(bytesWritten),
    formatDuration(Math.max(0, step.endedAt - step.startedAt)),
    resumedAt && `resumed at ${formatBytes(resumedAt)}`,
  ];
  return {
    time: step.endedAt,
    label: code === 0 ? [`${named} done`, 'good'] : [`${named} ended with code ${code}`, 'bad'],
    detail: (
      <>
        {line(step.command, true)}
        {line(target && `→ ${target}`, true)}
        {line(step.message)}
        {line(kind !== 'if' && figures.filter(Boolean).join(' · '))}
        {line(sha256 && `SHA-256 ${sha256}`, true)}
        {step.output && <Lines>{step.output}</Lines>}
        {child !== undefined && <a href={href(`/files/${child}`)}>Process {child}</a>}
      </>
    ),
  };
}

function ofNote({ time, kind, text, by }: Note): Moment {
  const [title, tone] = notes[kind];
  return { time, label: [by ? `${title} by ${by}` : title, tone], detail: line(text) };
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

function momentsOf(entry: EntryDetail): Moment[] {
  const { origin, arrivedAt, watch, submitter, rule, process, state, error, why, progress } = entry;
  const ruled = rule === 'default' || rule === 'error' ? `No rule matched, so “${rule}” took it` : `Rule “${rule}”`;
  const work = [...entry.steps.map(ofStep), ...entry.notes.map(ofNote)].sort((a, b) => (a.time ?? 0) - (b.time ?? 0));
  const cause = state === 'succeeded' ? undefined : (why ?? error ?? endings[state]);
  const arrival = origin === 'file' ? `In the watch ${watch}` : `By ${submitter}`;
  const action = process && (process === 'send' ? 'Send the file' : `Run the Process ${process}`);
  return [
    { time: arrivedAt, label: [origins[origin], 'quiet'], detail: line(arrival) },
    ...(rule ? [{ time: arrivedAt, label: [ruled, 'quiet'] as Label, detail: line(action) }] : []),
    ...work,
    {
      time: entry.status ? undefined : entry.endedAt,
      label: stateLabel(entry),
      detail: progress ? <ProgressBar progress={progress} /> : line(cause),
    },
    ...entry.notifications.map(ofNotification),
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
