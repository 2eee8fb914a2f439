import { isFault, messageOf, ProblemsError } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import { printable } from '../base/names.ts';
import type { Settings } from '../model/settings.ts';
import type { NewEvent } from '../model/work.ts';
import type { NewEntry } from '../store/add-entries.ts';
import { addEvents } from '../store/add-events.ts';
import { type Candidate, type Claimed, claimFiles } from '../store/claim-files.ts';
import { claimedStamps } from '../store/claims.ts';
import { findArrivals } from '../store/find-arrivals.ts';
import { readMark, writeMark } from '../store/marks.ts';
import { joinMembers } from '../store/members.ts';
import { addOnce } from '../store/once.ts';
import type { Store } from '../store/sql.ts';
import type { ContentChecks } from './content-checks.ts';
import type { ClaimResult, Gatekeeper, Submission } from './gatekeeper.ts';
import { newEntry } from './queue/new-entry.ts';

/** An agent elsewhere reports every few seconds. */
const AGENT_LEASE_MS = 15_000;

export interface GatekeeperOptions {
  store: Store;
  settings: () => Settings;
  log: Log;
  checks: ContentChecks;
  /** False where a power cut that takes a claim back also ends the agent that was told of it. */
  durable: boolean;
  /** There is new work, or a new event. */
  wake(): void;
  /** As `wake`, for new entries up to this number and nothing else. It may ask for patience. */
  queued(lastNumber: number): Promise<void>;
}

export function localGatekeeper({
  store,
  settings,
  log,
  checks,
  durable,
  wake,
  queued,
}: GatekeeperOptions): Gatekeeper {
  async function judge(candidates: Candidate[]): Promise<Claimed[]> {
    const results = await store.transaction(
      async (tx) => {
        const claimed = await claimFiles(tx, candidates);
        const failures = candidates.flatMap(({ entry }, index) => {
          const { is, number = 0 } = claimed[index] as Claimed;
          return is === 'new' && entry.ended === 'failed' ? [cannotStart(entry, number)] : [];
        });
        await addEvents(tx, failures);
        return claimed;
      },
      { durable, oneBatch: true },
    );
    for (const [index, { is, number }] of results.entries()) {
      if (is === 'new') logUnqueued(log, (candidates[index] as Candidate).entry, number);
    }
    const twins = candidates.filter((_, index) => results[index]?.twin).map(({ path }) => path);
    if (twins.length > 0) {
      const which = `${printable(twins[0] ?? '')}${twins.length > 1 ? ` and ${twins.length - 1} more` : ''}`;
      log.info({ paths: twins }, `${which}: not sent again, as name, time and bytes are those of an earlier arrival`);
    }
    if (results.some(({ is }, index) => is === 'new' && candidates[index]?.entry.ended === 'failed')) wake();
    const last = results.findLast(({ is }) => is === 'new');
    if (last?.number !== undefined) await queued(last.number);
    return results;
  }

  return {
    async claim(submissions) {
      const candidates = submissions.map((submission) => candidateOf(submission, settings()));
      const results = await judge(candidates);
      const unsure = results.flatMap(({ is }, index) => (is === 'unsure' ? [index] : []));
      const hashes = await checks.hashes(unsure.map((index) => submissions[index] as Submission));
      const known = unsure.flatMap((index, at) => (hashes[at] === undefined ? [] : [{ index, sha256: hashes[at] }]));
      if (known.length > 0) {
        const again = await judge(known.map(({ index, sha256 }) => ({ ...(candidates[index] as Candidate), sha256 })));
        for (const [at, { index }] of known.entries()) results[index] = again[at] as Claimed;
      }
      return results.map(({ is, number = 0 }): ClaimResult => {
        if (is === 'new') return { outcome: 'accepted', number };
        if (is === 'unclaimed') return { outcome: is };
        return { outcome: is === 'claimed' || is === 'touched' ? 'already-claimed' : 'later' };
      });
    },

    claimed: (watch, files) => claimedStamps(store, watch, files),

    async raise(events, mark) {
      await store.transaction(async (tx) => {
        await addEvents(tx, events);
        if (mark) await writeMark(tx, mark.key, mark.value);
      });
      wake();
    },

    async fire(schedule, key, action, mark, submitter = settings().node) {
      const base = { origin: 'schedule', rule: schedule, submitter } as const;
      const entry = orFailed(() => newEntry(action, base, settings()), { ...base, spec: {} });
      await store.transaction(async (tx) => {
        const [{ number = 0, added = false } = {}] = await addOnce(tx, [{ key, entry }]);
        if (added && entry.ended === 'failed') await addEvents(tx, [cannotStart(entry, number)]);
        await writeMark(tx, mark.key, mark.value);
      });
      wake();
    },

    readMark: (key) => readMark(store, key),
    arrivals: (watch, from, to, after = 0) => findArrivals(store, watch, from, to, after),
    report: (member) => store.transaction((tx) => joinMembers(tx, member, '', AGENT_LEASE_MS), { durable: false }),
  };
}

function candidateOf(submission: Submission, settings: Settings): Candidate {
  const { watch, path, version, source, marker, decision, submitter = settings.node } = submission;
  const file = { source, version, marker };
  const rule = 'rule' in decision ? decision.rule : undefined;
  const record = (): NewEntry => ({ origin: 'file', submitter, rule, watch, path, size: version.size, spec: { file } });
  let entry: NewEntry;
  if (decision.kind === 'act') {
    try {
      entry = newEntry(decision.action, { origin: 'file', submitter, rule, watch, path, file }, settings);
    } catch (error) {
      entry = failed(error, record());
    }
  } else if (decision.kind === 'invalid') entry = { ...record(), ended: 'failed', code: 8, error: decision.reason };
  else if (decision.kind === 'skip') entry = { ...record(), ended: 'skipped', error: decision.reason };
  else entry = { ...record(), ended: decision.kind === 'ignore' ? 'ignored' : 'unmatched' };
  const provisional = entry.ended === 'failed' || entry.ended === 'unmatched';
  return { watch, path, version, entry, provisional, onlyAsk: submission.onlyAsk };
}

function orFailed(make: () => NewEntry, record: NewEntry): NewEntry {
  try {
    return make();
  } catch (error) {
    return failed(error, record);
  }
}

/** One file that cannot be queued must not hold up its batch. */
function failed(error: unknown, record: NewEntry): NewEntry {
  if (isFault(error) && error.retryable) throw error;
  const cause =
    error instanceof ProblemsError
      ? error.problems.map(({ file, line, column, message }) => `${file}:${line}:${column} ${message}`).join(' ')
      : messageOf(error);
  return { ...record, ended: 'failed', code: 8, error: cause };
}

function cannotStart({ path, rule = '', error = '', spec }: NewEntry, number: number): NewEvent {
  const subject = path === undefined ? `The schedule "${rule}"` : `${printable(path)}: rule "${rule}"`;
  return {
    title: 'ProcessFailed',
    contents: `#${number} ${subject} cannot start: ${error}`,
    fields: { number, file: spec.file?.source.path ?? '', rule, step: '', cause: error },
    source: 'dropgate',
    fault: true,
  };
}

function logUnqueued(log: Log, { ended, watch, path = '', rule, error }: NewEntry, number: number | undefined): void {
  if (ended === undefined || ended === 'failed') return;
  const fields = { number, watch, path, rule, state: ended };
  const head = `#${number} ${printable(path)}`;
  if (ended === 'unmatched')
    log.warn(fields, `${head}: no rule matches it and there is no default, so it stays where it is`);
  else if (ended === 'skipped') log.info(fields, `${head}: skipped. ${error}`);
  else log.debug(fields, `${head}: ignored, as it was there before the watch's first start`);
}
