import { formatDuration } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { fateOf, type Outcome } from '../../model/outcome.ts';
import type { Replaced, StepRecord } from '../../model/records.ts';
import type { NewEvent } from '../../model/work.ts';
import type { NewNotification } from '../../store/add-notifications.ts';
import { eventOf, fieldsOf } from '../run/fields.ts';
import type { Run } from '../run/run.ts';
import { attachedFor } from '../source/attachment.ts';

export const TARGETS_NAMED = 3;

interface Announcement {
  title: string;
  fault: boolean;
  /** Whether it is an event too, and not only a message to those whom the rule names. */
  event: boolean;
}

const announcements: Partial<Record<Outcome['is'], Announcement>> = {
  succeeded: { title: 'ProcessSucceeded', fault: false, event: false },
  cancelled: { title: 'ProcessCancelled', fault: false, event: false },
  skipped: { title: 'FileGone', fault: false, event: false },
  gone: { title: 'FileGone', fault: false, event: true },
  superseded: { title: 'FileSuperseded', fault: true, event: true },
  failed: { title: 'ProcessFailed', fault: true, event: true },
  'held-in-error': { title: 'ProcessHeld', fault: true, event: true },
  // Each copy that is in doubt raises its own event.
  'in-doubt': { title: 'DeliveryInDoubt', fault: true, event: false },
};

function fieldsOfOutcome(run: Run, outcome: Outcome): Record<string, string | number> {
  const { step, code, error } = fateOf(outcome);
  return fieldsOf(run, { step, code, cause: error });
}

export function eventOfOutcome(run: Run, outcome: Outcome, sentence: string): NewEvent | undefined {
  const announcement = announcements[outcome.is];
  if (!announcement?.event) return undefined;
  const { title, fault } = announcement;
  const output = outcome.is === 'failed' ? run.steps.findLast(({ code }) => code !== 0)?.output?.trimEnd() : undefined;
  const contents = output?.includes('\n') ? `${sentence}\n${output}` : sentence;
  return { title, contents, fields: fieldsOfOutcome(run, outcome), source: 'dropgate', fault, final: run.spec.final };
}

/** Retries may go on for long. A partner that is down has an event of its own. */
export function eventOfLongWait(run: Run, outcome: Outcome): NewEvent | undefined {
  if (outcome.is !== 'retrying' || outcome.waitsFor !== undefined) return undefined;
  const { watch, arrived_at } = run.row;
  const stuckMs = run.context.settings().watch.find(({ name }) => name === watch)?.stuckAfterMs;
  if (!stuckMs || run.attempts < 2 || Date.now() - arrived_at < stuckMs) return undefined;
  const text = `it is still not delivered after ${formatDuration(stuckMs)}, and is tried again: ${outcome.error}`;
  return eventOf(run, { title: 'FileStuck', fault: true }, text, { cause: outcome.error });
}

/** What is worth knowing of a copy that succeeded. */
export function eventsOfCopy(run: Run, { index, target, proof, replaced }: StepRecord): NewEvent[] {
  const events: NewEvent[] = [];
  const key = `${index} ${target}`;
  if (proof === 'assumed') {
    const text = `${target} is taken as delivered, though the answer that would prove it was lost`;
    events.push(eventOf(run, { title: 'DeliveryAssumed', key }, text, { target }));
  }
  if (replaced) {
    const fates: Record<Replaced['bytes'], string> = {
      'at-source': 'dropgate had not deleted that source',
      'in-custody': `That source was deleted; "dropgate custody get ${run.row.number}" gives its bytes back`,
      lost: 'That source was deleted',
    };
    const text = `it has replaced ${target}, which Process ${replaced.number} delivered from ${replaced.source}. ${fates[replaced.bytes]}`;
    const fault = replaced.bytes !== 'at-source';
    events.push(eventOf(run, { title: 'FileReplaced', fault, key }, text, { target, replaced: replaced.number }));
  }
  return events;
}

export function notificationsOf(run: Run, outcome: Outcome, sentence: string, targets: string[]): NewNotification[] {
  const { notify } = run.spec;
  const announcement = announcements[outcome.is];
  if (!notify || !announcement) return [];
  const { title, fault } = announcement;
  const recipients = new Set(notify.filter(({ on }) => on === 'always' || fault).flatMap(({ to }) => to));
  const fields = { ...fieldsOfOutcome(run, outcome), ...(run.cursor.sha256 && { sha256: run.cursor.sha256 }) };
  const body = [sentence, ...(targets.length > TARGETS_NAMED ? targets.map(printable) : [])].join('\n');
  const subject = `${title}: ${sentence}`.slice(0, 200);
  const { number } = run.row;
  const attached = attachedFor(run);
  return [...recipients].map((recipient) => ({
    ...{ recipient, title, subject, body, fields, fault, number },
    attachment: attached.includes(recipient) ? run.attachment : undefined,
  }));
}
