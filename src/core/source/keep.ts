import { hash } from 'node:crypto';
import { posix, sep } from 'node:path';
import { Fault, isFault } from '../../base/fault.ts';
import type { CustodyReason } from '../../model/custody.ts';
import { formatLocation, type Location, sameStamp } from '../../model/work.ts';
import { letGo, retainCustody } from '../../store/custody.ts';
import type { Deposit, Kept } from '../custody/custody.ts';
import { CustodyFull } from '../custody/space.ts';
import { remoteOf } from '../queue/places.ts';
import { eventOf } from '../run/fields.ts';
import { keepPartnerHours } from '../run/hours.ts';
import type { Run } from '../run/run.ts';
import { Postponed, Unsendable } from '../run/stops.ts';
import { arrivalPart, isArrival, whereNow } from './arrival.ts';
import { claimedReading, companionsOf, type Member, partOfMember, versionOfMember } from './companions.ts';
import { CopyContent, type Reading } from './content.ts';

// The ways in which a source comes into custody.

const HOUR_MS = 3_600_000;

type Fetch = Pick<Reading, 'from' | 'compress' | 'checkpoint' | 'listedSize' | 'companion'>;

/** Takes a file into custody under a name of the entry's, or gives the one that is there. Throws CustodyFull. */
export function takeIn(
  run: Run,
  reading: Fetch,
  deposit: Pick<Deposit, 'part' | 'size' | 'reason' | 'until'>,
): Promise<Kept> {
  const { from, compress, checkpoint, companion } = reading;
  const { custody, settings } = run.context;
  return custody.put(
    {
      ...deposit,
      number: run.row.number,
      name: posix.basename(from.path.replaceAll(sep, '/')),
      source: formatLocation(from),
      checkpointEvery: remoteOf(from) === undefined ? 0 : (checkpoint ?? settings().queue.checkpoint),
      signal: run.signal,
    },
    (start) => new CopyContent(run, { from, compress, companion }).open(start),
  );
}

/** A file at a partner is downloaded once. Undefined for one that custody could never hold. */
export async function fetched(run: Run, reading: Fetch): Promise<Kept | undefined> {
  const { from } = reading;
  const arrival = isArrival(run, from);
  const part = fetchedPart(run, from);
  const { custody, store } = run.context;
  const holding = await custody.find({ number: run.row.number, part });
  if (holding.is === 'here') {
    if (arrival || !(await wasMended(run, from, holding.kept))) return holding.kept;
    await letGo(store, run.row.number, part);
  }
  keepPartnerHours(run, from);
  if (arrival) run.fetchedArrival = true;
  const size = (arrival ? run.spec.file?.version.size : reading.listedSize) ?? (await look(run, from))?.size ?? 0;
  await run.reach(from);
  try {
    const kept = await takeIn(run, reading, { part, size, reason: 'fetched' });
    if (run.progress) run.progress.bytes = 0;
    return kept;
  } catch (error) {
    if (error instanceof CustodyFull) {
      tellOfFull(run, error, error.neverFits ? 'It goes straight to its targets' : 'It waits at the partner');
      if (error.neverFits) return undefined;
    }
    const vanished = isFault(error, 'missing') || (error instanceof Unsendable && error.state === 'gone');
    if (vanished && holding.is === 'elsewhere') throw heldElsewhere(holding.host);
    if (!vanished || holding.is !== 'begun' || !arrival) throw error;
    throw new Fault(
      'missing',
      `The download of ${formatLocation(from)} was cut, and the partner no longer has the file`,
    );
  }
}

/** A command of the Process may change a file at a partner, so what was fetched before it is not used after it. */
export function fetchedPart(run: Run, from: Location): string {
  if (isArrival(run, from)) return arrivalPart(run);
  const command = run.steps.findLast((step) => step.command !== undefined && step.code === 0);
  return `fetched ${command?.index ?? ''} ${hash('sha256', formatLocation(from), 'hex').slice(0, 24)}`;
}

/** Before an operator's retry, the partner may have put a better file in its place. */
async function wasMended(run: Run, from: Location, { version }: Kept): Promise<boolean> {
  const found = run.cursor.round && version && (await look(run, from));
  return found ? !sameStamp(found, version) : false;
}

async function look(run: Run, location: Location): Promise<Kept['version']> {
  try {
    const { endpoint, path } = await run.reach(location);
    return (await endpoint.stat(path))?.version;
  } catch (error) {
    if (isFault(error)) return undefined;
    throw error;
  }
}

export function heldElsewhere(host: string): Fault {
  return new Fault('unavailable', `Its bytes are in custody on ${host}, and only a dropgate there can send them`);
}

/**
 * Makes sure that custody has the claimed version of the arrival; with `until`, for that long after the entry ends.
 * Throws CustodyFull, and Unsendable if that version is no longer there.
 */
export async function keepArrival(run: Run, reason: CustodyReason, until?: number): Promise<Kept> {
  const { source, version } = run.spec.file as NonNullable<Run['spec']['file']>;
  const size = (run.cursor.version ?? version).size;
  const kept = await takeIn(run, { from: source }, { part: arrivalPart(run), size, reason, until });
  run.cursor.sha256 ??= kept.sha256;
  if (until !== undefined) await retainCustody(run.context.store, run.row.number, reason, until);
  return kept;
}

/** For an entry that has to wait, or will await a receipt. A file that cannot be kept goes on all the same. */
export async function snapshotArrival(run: Run, reason: 'waiting' | 'receipt' = 'waiting'): Promise<void> {
  const { file, work, steps } = run.spec;
  if (!file || !(work || steps) || run.cursor.standIn?.kind === 'custody') return;
  // Reading a file at a partner may use it up, so it is fetched only if it is going to be, and once in a run.
  const remote = remoteOf(whereNow(run, file.source)) !== undefined;
  if (remote && (work?.kind !== 'send' || run.fetchedArrival || reason === 'receipt')) return;
  try {
    await (remote ? fetched(run, { from: file.source }) : keepArrival(run, reason));
    for (const member of companionsOf(run)) await keepCompanion(run, member, remote ? 'fetched' : reason);
  } catch (error) {
    if (error instanceof CustodyFull) {
      if (!remote && reason === 'waiting')
        tellOfFull(run, error, 'It waits in its folder, and is lost if its name is written over');
    } else if (!isFault(error) && !(error instanceof Unsendable || error instanceof Postponed) && !run.signal.aborted)
      throw error;
  }
}

/**
 * Nothing may take the source of a delivery that is only assumed, or awaits a receipt, before its bytes are in custody.
 * False if there is no room for them.
 */
export async function keepUnproven(run: Run, sourceMayGo: boolean): Promise<boolean> {
  const assumed = run.steps.some(({ proof }) => proof === 'assumed');
  if (!assumed && !run.spec.receipt) return true;
  const { store, settings } = run.context;
  const reason = assumed ? 'assumed' : 'receipt';
  try {
    if (run.spec.file && sourceMayGo) {
      for (const member of companionsOf(run)) await keepCompanion(run, member, reason).catch(ignoreIfLost);
      await keepArrival(run, reason);
    }
  } catch (error) {
    if (error instanceof CustodyFull) {
      tellOfFull(run, error, 'Its source stays, since nothing proves yet that it was taken');
      return false;
    }
    // It has left its place already.
    if (!(error instanceof Unsendable) && !isFault(error, 'missing')) throw error;
  }
  if (assumed) await retainCustody(store, run.row.number, reason, Date.now() + settings().custody.keepMs);
  return true;
}

/** Throws as `keepArrival` does. */
export function keepCompanion(run: Run, member: Member, reason: CustodyReason): Promise<Kept> {
  const deposit = { part: partOfMember(member), size: versionOfMember(member).size, reason };
  return takeIn(run, claimedReading(run, member), deposit);
}

function ignoreIfLost(error: unknown): void {
  if (!(error instanceof Unsendable) && !isFault(error, 'invalid')) throw error;
}

/** However many files meet a full custody, it is told once an hour. */
export function tellOfFull(run: Run, { message }: CustodyFull, consequence: string): void {
  const event = eventOf(run, { title: 'CustodyFull', fault: true }, `${message}. ${consequence}`, { cause: message });
  run.events.push({ ...event, key: `CustodyFull ${Math.floor(Date.now() / HOUR_MS)} ${consequence}` });
}
