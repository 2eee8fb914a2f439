import { formatBytes, formatDuration, plural } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { formatLocation, type NewEvent } from '../../model/work.ts';
import type { NewNotification } from '../../store/add-notifications.ts';
import { type Claim, stampOf } from '../../store/claims.ts';
import type { Ending } from '../../store/record-runs.ts';
import type { Outcome } from './outcome.ts';
import type { Run } from './run.ts';

const TARGETS_NAMED = 3;

/** Records how a run ended, together with its events and notifications, and then logs it. */
export async function reportOutcome(run: Run, outcome: Outcome): Promise<void> {
  const { row, spec, cursor, context } = run;
  const { ended, status, nextAt, waitsFor, code, error, sweep } = outcome;
  const copied = run.steps.filter((step) => step.kind === 'copy' && step.code === 0);
  const sha256 = cursor.sha256 ?? (copied.length === 1 ? copied[0]?.sha256 : undefined);
  const targets = copied.map(({ target }) => target).filter((target) => target !== undefined);
  const sentence = describe(run, outcome, targets);
  if (status === 'WR') run.note('retry', `Try ${run.attempts} failed: ${error}`);
  if (status === 'HE') run.note('held', `Held in error: ${error}`);
  cursor.settled = row.generation;
  const { claims, withdrawn } = claimsAfter(run, outcome);
  const ending: Ending = {
    number: row.number,
    generation: row.generation,
    cursor: finalCursor(run, outcome),
    steps: run.steps.length > 0 ? JSON.stringify(run.steps) : null,
    ended,
    status,
    nextAt,
    waitsFor,
    code,
    error,
    sha256,
    sweep,
    attempts: run.attempts,
    notes: run.notes,
    turns: spec.turns ?? [],
    claims,
    withdrawn,
    delivered:
      ended === 'succeeded' && (spec.file || copied.length > 0)
        ? copied.reduce((sum, { bytesWritten = 0 }) => sum + bytesWritten, 0)
        : undefined,
    events: eventsOf(run, outcome, sentence),
    notifications: notificationsOf(run, outcome, sentence, targets),
  };
  if (!(await context.recorder.end(ending))) return;
  if (ending.delivered !== undefined) context.onDelivery(Date.now() - row.arrived_at);
  if (ending.events.length + ending.notifications.length > 0) context.wake();
  // The router logs events.
  if (ending.events.length > 0) return;
  const { number, watch, path, rule, process } = row;
  const fields = {
    number,
    watch,
    path,
    rule,
    process,
    state: ended ?? status,
    size: spec.file?.version.size,
    sha256,
    targets,
  };
  // A partner that is down is told of once, not once for each file that waits for it.
  const level = status === 'WA' || waitsFor !== undefined ? 'debug' : status === 'WR' ? 'warn' : 'info';
  context.log[level](fields, sentence);
}

function finalCursor({ cursor }: Run, { ended }: Outcome): string | null {
  if (ended !== 'succeeded') return JSON.stringify(cursor);
  // After a success, only "send again" still needs to know anything.
  const { version, movedTo, deleted } = cursor;
  return version || movedTo || deleted ? JSON.stringify({ version, movedTo, deleted }) : null;
}

function describe({ row, spec, attempts }: Run, outcome: Outcome, targets: string[]): string {
  const { ended, status, nextAt = 0, code, error = '', step } = outcome;
  const byRule = row.rule === 'default' || row.rule === 'error' ? `the ${row.rule} rule` : `rule "${row.rule}"`;
  const doer = [row.rule !== null && byRule, spec.work?.kind === 'process' && `Process ${row.process}`]
    .filter(Boolean)
    .join(', ');
  const file = spec.file && `${row.path} (${formatBytes(spec.file.version.size)})`;
  const where = step ? ` at ${step}` : '';
  const more = targets.length > TARGETS_NAMED ? ` and ${targets.length - TARGETS_NAMED} more` : '';
  const went = targets.length > 0 ? ` -> ${targets.slice(0, TARGETS_NAMED).join(', ')}${more}` : '';
  const what =
    ended === 'succeeded'
      ? went || ' succeeded'
      : ended === 'failed'
        ? ` failed with code ${code}${where}: ${error}`
        : status === 'WR'
          ? ` tries again in ${formatDuration(Math.max(0, Math.round((nextAt - Date.now()) / 100) * 100))}: ${error}`
          : status === 'HE'
            ? ` is held after ${plural(attempts, 'failed try', 'failed tries')}: ${error}`
            : ` is ${ended ?? (status === 'HS' ? 'held' : 'waiting')}${error ? `: ${error}` : ''}`;
  return printable(`#${row.number} ${file ? `${file}: ` : ''}${doer}${what}`);
}

function claimsAfter(run: Run, { ended }: Outcome): Pick<Ending, 'claims' | 'withdrawn'> {
  const { row, spec, cursor } = run;
  const { watch, path, number } = row;
  if (!ended || !spec.file || spec.repeat || watch === null || path === null) return { claims: [] };
  const unsent = ended === 'gone' || ended === 'superseded' || ended === 'skipped';
  // With nothing done, the same file must count as new if it comes back, as when a mount returns.
  if (unsent && !run.steps.some(({ kind, code }) => kind !== 'if' && code === 0)) {
    return { claims: [], withdrawn: { watch, path, stamp: stampOf(spec.file.version), number } };
  }
  const versions = cursor.version ? [spec.file.version, cursor.version] : [spec.file.version];
  const claims = versions.map(
    (version): Claim => ({
      watch,
      path,
      number,
      stamp: stampOf(version),
      identity: version.identity,
      outcome: ended,
      sha256: cursor.sha256 ?? null,
      released_at: run.released || ended === 'gone' ? Date.now() : null,
    }),
  );
  return { claims };
}

function fieldsOf({ row, spec }: Run, { step, error, code }: Outcome): Record<string, string | number> {
  const { number, path, watch, rule, process } = row;
  const source = spec.file && formatLocation(spec.file.source);
  const fields = { number, file: path, source, watch, rule, process, step, code, cause: error };
  return Object.fromEntries(
    Object.entries(fields).filter((field): field is [string, string | number] => (field[1] ?? '') !== ''),
  );
}

function eventsOf(run: Run, outcome: Outcome, sentence: string): NewEvent[] {
  const { ended, status } = outcome;
  const title =
    ended === 'failed' ? 'ProcessFailed' : status === 'HE' ? 'ProcessHeld' : ended === 'gone' ? 'FileGone' : '';
  if (title === '') return [];
  const output = ended === 'failed' ? run.steps.findLast(({ code }) => code !== 0)?.output?.trimEnd() : undefined;
  const contents = output?.includes('\n') ? `${sentence}\n${output}` : sentence;
  const { final } = run.spec;
  return [{ title, contents, fields: fieldsOf(run, outcome), source: 'dropgate', fault: ended !== 'gone', final }];
}

function notificationsOf(run: Run, outcome: Outcome, sentence: string, targets: string[]): NewNotification[] {
  const { ended, status } = outcome;
  const { notify } = run.spec;
  const fault = ended === 'failed' || status === 'HE';
  if (!notify || ended === 'superseded' || (ended === undefined && !fault)) return [];
  const recipients = new Set(notify.filter(({ on }) => on === 'always' || fault).flatMap(({ to }) => to));
  const title =
    { succeeded: 'ProcessSucceeded', failed: 'ProcessFailed', cancelled: 'ProcessCancelled', held: 'ProcessHeld' }[
      (ended as string | undefined) ?? 'held'
    ] ?? 'FileGone';
  const fields = { ...fieldsOf(run, outcome), ...(run.cursor.sha256 && { sha256: run.cursor.sha256 }) };
  const body = [sentence, ...(targets.length > TARGETS_NAMED ? targets.map(printable) : [])].join('\n');
  const subject = `${title}: ${sentence}`.slice(0, 200);
  return [...recipients].map((recipient) => ({
    recipient,
    title,
    subject,
    body,
    fields,
    fault,
    number: run.row.number,
  }));
}
