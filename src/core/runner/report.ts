import { formatBytes, formatDuration, plural } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { type Fate, fateOf, type Outcome } from '../../model/outcome.ts';
import type { ReceiptRequest } from '../../model/receipt.ts';
import { hasEffect } from '../../model/records.ts';
import { formatLocation } from '../../model/work.ts';
import { type Claim, stampOf } from '../../store/claims.ts';
import { companionClaims } from '../../store/companion-claims.ts';
import type { NewReceipt } from '../../store/receipts/receipts.ts';
import type { Ending } from '../../store/record-runs.ts';
import type { Run } from '../run/run.ts';
import { companionsOf } from '../source/companions.ts';
import { eventOfLongWait, eventOfOutcome, eventsOfCopy, notificationsOf, TARGETS_NAMED } from './announcements.ts';

/** Records how a run ended, together with its events and notifications, and then logs it. */
export async function reportOutcome(run: Run, outcome: Outcome): Promise<void> {
  const { row, spec, cursor, context } = run;
  const fate = fateOf(outcome);
  const { ended, status, nextAt, waitsFor, code, error } = fate;
  const copied = run.steps.filter((step) => step.kind === 'copy' && step.code === 0);
  const sha256 = cursor.sha256 ?? (copied.length === 1 ? copied[0]?.sha256 : undefined);
  const targets = copied.map(({ target }) => target).filter((target) => target !== undefined);
  const sentence = describe(run, outcome, targets);
  const event = eventOfOutcome(run, outcome, sentence);
  if (status === 'WR') run.note('retry', `Try ${run.attempts} failed: ${error}`);
  if (status === 'HE') run.note('held', `Held in error: ${error}`);
  if (outcome.is === 'postponed') run.note('waiting', outcome.error);
  if (outcome.is === 'kept-back') run.note('refused', `Held by ${outcome.waitsFor}`);
  cursor.settled = row.generation;
  const sweep = cursor.leftovers ?? [];
  cursor.leftovers = undefined;
  const { claims, withdrawn } = claimsAfter(run, fate);
  const ending: Ending = {
    number: row.number,
    generation: row.generation,
    cursor: finalCursor(run, fate),
    steps: run.steps.length > 0 ? JSON.stringify(run.steps) : null,
    ended,
    status,
    nextAt,
    waitsFor,
    code,
    error,
    sha256,
    receipts: spec.receipt ? await receiptsOf(run, spec.receipt, ended === 'succeeded') : [],
    sweep,
    targets,
    attempts: run.attempts,
    notes: run.notes,
    turns: spec.turns ?? [],
    claims,
    withdrawn,
    delivered:
      ended === 'succeeded' && (spec.file || copied.length > 0)
        ? copied.reduce((sum, { bytesWritten = 0 }) => sum + bytesWritten, 0)
        : undefined,
    events: [
      ...run.events,
      ...copied.flatMap((step) => eventsOfCopy(run, step)),
      ...[eventOfLongWait(run, outcome), event].filter((each) => each !== undefined),
    ],
    notifications: notificationsOf(run, outcome, sentence, targets),
  };
  if (!(await context.recorder.end(ending))) return;
  if (ending.delivered !== undefined) context.onDelivery(Date.now() - row.arrived_at);
  if (ending.events.length + ending.notifications.length > 0) context.wake();
  if (ended) context.onRelease();
  // The router logs events.
  if (event || outcome.is === 'in-doubt') return;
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
  const level =
    status === 'WA' || (waitsFor !== undefined && status !== 'HO') ? 'debug' : status === 'WR' ? 'warn' : 'info';
  context.log[level](fields, sentence);
}

async function receiptsOf(
  { row, spec, steps }: Run,
  request: ReceiptRequest,
  succeeded: boolean,
): Promise<NewReceipt[]> {
  const { awaitedBy } = await import('../receipts/awaited.ts');
  const source = spec.file && formatLocation(spec.file.source);
  return awaitedBy(request, { number: row.number, submitter: row.submitter, source, steps }, succeeded);
}

function finalCursor({ cursor }: Run, { ended }: Fate): string | null {
  if (ended !== 'succeeded') return JSON.stringify(cursor);
  // After a success, only "send again" still needs to know anything.
  const { version, movedTo, deleted, standIn, companions } = cursor;
  const known = { version, movedTo, deleted, standIn, companions };
  return Object.values(known).some(Boolean) ? JSON.stringify(known) : null;
}

function describe({ row, spec, attempts }: Run, outcome: Outcome, targets: string[]): string {
  const byRule = row.rule === 'default' || row.rule === 'error' ? `the ${row.rule} rule` : `rule "${row.rule}"`;
  const doer = [row.rule !== null && byRule, spec.work?.kind === 'process' && `Process ${row.process}`]
    .filter(Boolean)
    .join(', ');
  const file = spec.file && `${row.path} (${formatBytes(spec.file.version.size)})`;
  const more = targets.length > TARGETS_NAMED ? ` and ${targets.length - TARGETS_NAMED} more` : '';
  const went = targets.length > 0 ? ` -> ${targets.slice(0, TARGETS_NAMED).join(', ')}${more}` : '';
  const what = (outcome.is === 'succeeded' && went) || ` ${predicate(outcome, attempts)}`;
  return printable(`#${row.number} ${file ? `${file}: ` : ''}${doer}${what}`);
}

function predicate(outcome: Outcome, attempts: number): string {
  const from = (time: number): string => formatDuration(Math.max(0, Math.round((time - Date.now()) / 100) * 100));
  switch (outcome.is) {
    case 'succeeded':
      return 'succeeded';
    case 'failed':
      return `failed with code ${outcome.code}${outcome.step ? ` at ${outcome.step}` : ''}: ${outcome.error}`;
    case 'retrying':
      return `tries again in ${from(outcome.nextAt)}: ${outcome.error}`;
    case 'postponed':
      return `goes on in ${from(outcome.nextAt)}: ${outcome.error}`;
    case 'held-in-error':
      return `is held after ${plural(attempts, 'failed try', 'failed tries')}: ${outcome.error}`;
    case 'in-doubt':
      return `is in doubt: ${outcome.error}`;
    case 'cancelled':
    case 'held':
      return `is ${outcome.is}`;
    case 'kept-back':
      return `is held by ${outcome.waitsFor}`;
    case 'interrupted':
      return 'is waiting';
    default:
      return `is ${fateOf(outcome).ended ?? 'waiting'}: ${outcome.error}`;
  }
}

function claimsAfter(run: Run, { ended }: Fate): Pick<Ending, 'claims' | 'withdrawn'> {
  const { row, spec, cursor } = run;
  const { watch, path, number } = row;
  if (!ended || !spec.file || spec.repeat || watch === null || path === null) return { claims: [] };
  const ofSet = companionsOf(run).flatMap(({ name, version, state }) => {
    const versions = [version, ...(state.version ? [state.version] : [])].map((one) => ({ name, version: one }));
    return companionClaims(
      { watch, path, number, outcome: ended },
      versions,
      state.deleted || state.movedTo ? Date.now() : null,
    );
  });
  const unsent = ended === 'gone' || ended === 'superseded' || ended === 'skipped';
  // With nothing done, the same file must count as new if it comes back, as when a mount returns.
  if (unsent && !run.steps.some(({ kind, code }) => hasEffect(kind) && code === 0)) {
    return { claims: ofSet, withdrawn: { watch, path, stamp: stampOf(spec.file.version), number } };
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
  return { claims: [...claims, ...ofSet] };
}
