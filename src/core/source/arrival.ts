import { posix } from 'node:path';
import { Fault, isFault } from '../../base/fault.ts';
import { type FileVersion, formatLocation, type Location, sameStamp } from '../../model/work.ts';
import { claimsOfPaths, stampOf } from '../../store/claims.ts';
import type { Holding } from '../custody/custody.ts';
import { hashSource } from '../hash-source.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Reached } from '../partners/partners.ts';
import { sameLocation } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { AlreadyHandled, Unsendable } from '../run/stops.ts';

// A run may only ever read the version of the file that was claimed. Size and mtime must be the claim's, and
// once its hash is known every later reading must give the same.

const MOST_READINGS = 3;

export function isArrival({ spec }: Run, location: Location): boolean {
  return spec.file !== undefined && sameLocation(spec.file.source, location);
}

export function isAlike(a: FileVersion, b: FileVersion): boolean {
  return a.size === b.size && a.mtime === b.mtime;
}

export function superseded(): Unsendable {
  return new Unsendable('superseded', 'It changed before it was sent; the new version is an arrival of its own');
}

/** A path that was in the arrival's watch, after that has moved. */
export function whereNow({ cursor: { standIn } }: Run, location: Location): Location {
  if (standIn?.kind !== 'moved' || !location.path.startsWith(standIn.from)) return location;
  return { path: standIn.to + location.path.slice(standIn.from.length) };
}

/** The arrival's name in custody. A version that a command has reworked has another. */
export function arrivalPart({ cursor, spec }: Run): string {
  return partOf(cursor.version ?? spec.file?.version);
}

export function partOf(version: FileVersion | undefined): string {
  return `arrival ${version?.size} ${version?.mtime}`;
}

export function keptArrival(run: Run): Promise<Holding> {
  return run.context.custody.find({ number: run.row.number, part: arrivalPart(run) });
}

/** Whether a command has named the file, and no copy has sent it yet. */
export function mayBeReworked({ spec, steps }: Run): boolean {
  const source = spec.file && formatLocation(spec.file.source);
  const name = posix.basename(source ?? '');
  return (
    source !== undefined &&
    steps.some(({ command }) => command?.includes(name)) &&
    !steps.some((step) => step.source === source && step.code === 0)
  );
}

/**
 * A Process may rework its file in place, as with `dos2unix`, before it first copies it. Only what is there when the
 * command has just ended counts as its work: a later change is the sender's next version.
 */
export async function acceptRework(run: Run): Promise<void> {
  const { cursor, spec } = run;
  if (!spec.file || cursor.standIn?.kind === 'custody' || !mayBeReworked(run)) return;
  const { endpoint, path, partner } = await run.reach(whereNow(run, spec.file.source));
  const found = await endpoint.stat(path).catch((error: unknown) => Promise.reject(atPartner(partner, error)));
  if (found?.type !== 'file' || sameStamp(found.version, cursor.version ?? spec.file.version)) return;
  if (await endpoint.hasWriter?.(path)) return;
  cursor.version = found.version;
  cursor.sha256 = undefined;
}

export function acceptVersion(run: Run, found: FileVersion): void {
  const expected = run.cursor.version ?? run.spec.file?.version;
  if (expected !== undefined && !isAlike(found, expected)) throw superseded();
}

/** Called when the whole file has been read, and before its last byte goes anywhere. */
export function acceptContent({ cursor, spec }: Run, version: FileVersion, sha256: string): void {
  if ((cursor.sha256 ?? sha256) !== sha256) throw superseded();
  cursor.sha256 = sha256;
  if (spec.file && (cursor.version || !sameStamp(version, spec.file.version))) cursor.version = version;
}

/** What a failure to read the arrival means for its entry. */
export async function arrivalError(run: Run, place: Reached, error: unknown): Promise<unknown> {
  if (isFault(error, 'not-a-file')) return new Unsendable('skipped', 'Something other than a file has taken its place');
  const { spec, row, steps } = run;
  if (!isFault(error, 'missing') || steps.some(({ command }) => command !== undefined)) return error;
  if (spec.repeat) return error;
  const watchFolder = place.path.slice(0, -(row.path?.length ?? 0));
  if (place.partner === undefined && watchFolder !== '' && !(await place.endpoint.stat(watchFolder))) {
    return new Fault('unavailable', `Cannot read ${place.path}: the watched folder is away`);
  }
  return (await briefAbsence(place)) ?? new Unsendable('gone', 'It vanished before its turn');
}

/** For a file that was missing: its mount may have been away for a moment only. Throws while it still is. */
export async function briefAbsence({ partner, endpoint, path }: Reached): Promise<Fault | undefined> {
  if (partner !== undefined || (await endpoint.stat(path))?.type !== 'file') return undefined;
  return new Fault('unavailable', `Cannot read ${path}: it was away for a moment`);
}

/** Finds out, before any step runs, that the claimed file is still there. With `hash`, a local one is also read. */
export async function checkArrival(run: Run, source: Location, hash: boolean): Promise<void> {
  if (run.cursor.standIn?.kind === 'custody') return;
  const remote = source.partner !== undefined;
  // A partner may have handed it out for good.
  if (remote && run.row.generation > 1 && (await keptArrival(run)).is !== 'none') return;
  const place = await run.reach(whereNow(run, source));
  for (let readings = 1; ; readings++) {
    try {
      const found = await place.endpoint.stat(place.path);
      if (found?.type !== 'file')
        throw new Fault(found ? 'not-a-file' : 'missing', `Cannot read ${place.path}: no such file`);
      acceptVersion(run, found.version);
      if (!hash || remote) return;
      const read = await hashSource(
        await place.endpoint.read(place.path, { noFollow: true, sync: true, signal: run.signal }),
      );
      acceptVersion(run, read.version);
      return acceptContent(run, read.version, read.sha256);
    } catch (error) {
      if (!isFault(error, 'changed')) throw atPartner(place.partner, await arrivalError(run, place, error));
      if (readings === MOST_READINGS) throw new Fault('unavailable', error.message);
    }
  }
}

/** After a wait: whatever step comes next, it must meet the version of which the snapshot was taken. */
export async function checkSnapshot(run: Run): Promise<void> {
  const { cursor, spec, context } = run;
  if (!spec.file || spec.file.source.partner !== undefined || cursor.standIn?.kind === 'custody') return;
  const holding = await keptArrival(run);
  if (holding.is !== 'here') return;
  cursor.sha256 ??= holding.kept.sha256;
  // A command that was cut may be the one that has changed it.
  if (spec.work?.kind !== 'process' || cursor.startedIn !== undefined) return;
  const found = await context.partners.local.stat(whereNow(run, spec.file.source).path);
  if (found && !run.steps.some(({ command }) => command !== undefined)) acceptVersion(run, found.version);
}

/** An earlier Process may have made this version itself, and sent it. */
export async function checkClaim({ row, spec, context }: Run): Promise<void> {
  if (!spec.file || spec.repeat || row.watch === null || row.path === null) return;
  const stamp = stampOf(spec.file.version);
  const claims = await claimsOfPaths(context.store, [{ watch: row.watch, path: row.path }]);
  const other = claims.find((claim) => claim.stamp === stamp && claim.number < row.number && claim.outcome !== null);
  if (other) throw new AlreadyHandled(`Process ${other.number} has handled this version`);
}
