import { posix } from 'node:path';
import { Fault, isFault } from '../../base/fault.ts';
import { type FileVersion, formatLocation, type Location, sameStamp } from '../../model/work.ts';
import { claimsOfPaths, stampOf } from '../../store/claims.ts';
import { hashSource } from '../hash-source.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Reached } from '../partners/partners.ts';
import { sameLocation } from '../queue/places.ts';
import type { Run } from './run.ts';
import { Unsendable } from './stops.ts';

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

/** A Process may rework its file in place, as with `dos2unix`, before it first copies it. */
function mayBeReworked({ spec, steps }: Run): boolean {
  const source = spec.file && formatLocation(spec.file.source);
  const name = posix.basename(source ?? '');
  return (
    steps.some(({ command }) => command?.includes(name)) &&
    !steps.some((step) => step.source === source && step.code === 0)
  );
}

export function acceptVersion(run: Run, found: FileVersion): void {
  const expected = run.cursor.version ?? run.spec.file?.version;
  if (expected === undefined || sameStamp(found, expected)) return;
  if (mayBeReworked(run)) {
    run.cursor.version = found;
    run.cursor.sha256 = undefined;
  } else if (!isAlike(found, expected)) throw superseded();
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
  return new Unsendable('gone', 'It vanished before its turn');
}

/** Finds out, before any step runs, that the claimed file is still there. With `hash`, it is also read. */
export async function checkArrival(run: Run, source: Location, hash: boolean): Promise<void> {
  const place = await run.reach(source);
  for (let readings = 1; ; readings++) {
    try {
      const found = await place.endpoint.stat(place.path);
      if (found?.type !== 'file')
        throw new Fault(found ? 'not-a-file' : 'missing', `Cannot read ${place.path}: no such file`);
      acceptVersion(run, found.version);
      if (!hash) return;
      const read = await hashSource(await place.endpoint.read(place.path, { noFollow: true, signal: run.signal }));
      acceptVersion(run, read.version);
      return acceptContent(run, read.version, read.sha256);
    } catch (error) {
      if (!isFault(error, 'changed')) throw atPartner(place.partner, await arrivalError(run, place, error));
      if (readings === MOST_READINGS) throw new Fault('unavailable', error.message);
    }
  }
}

/** An earlier Process may have made this version itself, and sent it. */
export async function checkClaim({ row, spec, context }: Run): Promise<void> {
  if (!spec.file || spec.repeat || row.watch === null || row.path === null) return;
  const stamp = stampOf(spec.file.version);
  const claims = await claimsOfPaths(context.store, [{ watch: row.watch, path: row.path }]);
  const other = claims.find((claim) => claim.stamp === stamp && claim.number < row.number && claim.outcome !== null);
  if (other) throw new Unsendable('superseded', `Process ${other.number} has handled this version`);
}
