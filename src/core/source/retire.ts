import { hash } from 'node:crypto';
import { posix } from 'node:path';
import { isFault } from '../../base/fault.ts';
import { numberedName } from '../../base/numbered-name.ts';
import { type Endpoint, movingToken, type Retired, type RetireRequest } from '../../endpoints/endpoint.ts';
import type { SourceState } from '../../model/steps.ts';
import { type Afterwards, type FileVersion, formatLocation, sameStamp } from '../../model/work.ts';
import type { Spec } from '../../store/entry.ts';
import { hashSource } from '../hash-source.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Run } from '../run/run.ts';
import { isAlike, keptArrival, whereNow } from './arrival.ts';

type Arrival = NonNullable<Spec['file']>;

/** The id of the copy that takes a file from custody to the archive. */
export const ARCHIVE_COPY = 'archive';

/** The arrival, or a companion, which has a name and a state of its own. */
export type Retiree = Arrival & { name?: string; state?: SourceState };

/**
 * `onSuccess` and `onFailure`: deletes or moves the version that was handled, and never a newer one. False if that has
 * left its place.
 */
export async function takeAway(run: Run, file: Retiree, afterwards: Afterwards): Promise<boolean> {
  const { source, marker, name, state = run.cursor } = file;
  const { endpoint, path, partner } = await run.reach(whereNow(run, source));
  const to = afterwards.kind === 'move' ? whereNow(run, { path: afterwards.to }).path : undefined;
  const request = { path, to, version: state.version ?? file.version, token: retiringToken(run, name) };
  const subject = name === undefined ? 'The source' : `Its companion ${name}`;
  try {
    await run.context.lease.confirm(run.signal);
    let retired = await retireVersion(endpoint, request, state.sha256, run.signal);
    const released = retired.outcome !== 'changed' || retired.version.identity !== request.version.identity;
    if (retired.outcome !== 'done') retired = (await retiredEarlier(run, endpoint, request, retired)) ?? retired;
    if (name === undefined) run.released = released;
    if (to !== undefined && partner === undefined && run.row.generation > 1) {
      run.leave({ copy: { target: { path: to }, token: movingToken(request.token) } });
    }
    if (retired.outcome === 'changed') {
      run.note(
        'kept',
        `A newer file has ${name === undefined ? 'its name' : `the name ${name}`}, and was left in place`,
      );
      return false;
    }
    if (marker !== undefined) await endpoint.remove(whereNow(run, { path: marker }).path);
    if (retired.outcome === 'missing') {
      run.note('kept', `${name ?? 'It'} was no longer there to be ${to === undefined ? 'deleted' : 'moved'}`);
      return false;
    }
    state.deleted = to === undefined || undefined;
    state.movedTo = retired.to ?? to;
    if (state.movedTo === undefined) run.note('deleted', `${subject} was deleted`);
    else run.note('moved', `${subject} was moved to ${formatLocation({ partner, path: state.movedTo })}`);
    return true;
  } catch (error) {
    throw atPartner(partner, error);
  }
}

/** With `sha256`, a file that has only been touched, as by a chmod, is still that version. */
export async function retireVersion(
  endpoint: Endpoint,
  request: RetireRequest,
  sha256: string | undefined,
  signal: AbortSignal,
): Promise<Retired> {
  const retire = (asked: RetireRequest): Promise<Retired> => endpoint.retire?.(asked) ?? retirePlainly(endpoint, asked);
  const retired = await retire({ ...request, sha256 });
  if (retired.outcome !== 'changed' || sha256 === undefined) return retired;
  const { version } = retired;
  if (!isAlike(version, request.version) || version.identity !== request.version.identity) return retired;
  try {
    const read = await hashSource(await endpoint.read(request.path, { noFollow: true, signal }));
    if (read.sha256 !== sha256 || !sameStamp(read.version, version)) return retired;
  } catch (error) {
    if (isFault(error, 'changed', 'missing', 'not-a-file')) return retired;
    throw error;
  }
  return retire({ ...request, sha256, version });
}

/** For an operator's retry of a file that `onFailure` moved: the Process knows it by its old path. */
export async function bringBack(run: Run, file: Retiree, movedTo: string): Promise<void> {
  const { source, name, state = run.cursor } = file;
  const { endpoint, path, partner } = await run.reach(whereNow(run, source));
  try {
    if (await endpoint.stat(movedTo)) await endpoint.move(movedTo, path, (state.version ?? file.version).mtime);
    run.note('moved', `${name ?? 'The source'} was moved back from ${movedTo}`);
  } catch (error) {
    // A newer file has its name. That mends a companion, and for the arrival custody can stand in.
    const goesOn = isFault(error, 'exists') && (name !== undefined || (await keptArrival(run)).is === 'here');
    if (!goesOn) throw atPartner(partner, error);
  }
  state.movedTo = undefined;
  await run.save();
}

export function retiringToken(run: Run, companion: string | undefined): string {
  return run.localKeyOf(companion === undefined ? 'source' : `source-${hash('sha256', companion, 'hex').slice(0, 16)}`);
}

/** What a run that crashed has done to a file that is no longer in its place. */
async function retiredEarlier(
  { row, cursor }: Run,
  endpoint: Endpoint,
  { to, version }: RetireRequest,
  { outcome }: Retired,
): Promise<Retired | undefined> {
  // An archiving from custody that has begun must be finished.
  if (row.generation === 1 || cursor.copies[ARCHIVE_COPY]) return undefined;
  if (to === undefined)
    return outcome === 'missing' && cursor.standIn?.kind !== 'custody' ? { outcome: 'done' } : undefined;
  // A partner's move may not keep the time.
  const isIt = (found: FileVersion): boolean =>
    isAlike(found, version) || (!endpoint.retire && outcome === 'missing' && found.size === version.size);
  for (let number = 0; ; number++) {
    const found = await endpoint.stat(numberedName(to, number));
    if (found === undefined) return undefined;
    if (isIt(found.version)) return { outcome: 'done', to: numberedName(to, number) };
  }
}

/** Where the protocol has no way to be sure: looks, and then acts. */
async function retirePlainly(endpoint: Endpoint, { path, version, to }: RetireRequest): Promise<Retired> {
  const found = await endpoint.stat(path).catch(async (error: unknown) => {
    // Some mailboxes answer with an error for a file that they have handed out.
    const listed = isFault(error, 'unreachable') ? undefined : await endpoint.list(posix.dirname(path));
    if (!listed) throw error;
    return listed.find(({ name }) => name === posix.basename(path));
  });
  if (found === undefined) return { outcome: 'missing' };
  if (!sameStamp(found.version, version)) return { outcome: 'changed', version: found.version };
  if (to === undefined) {
    await endpoint.remove(path);
    return { outcome: 'done' };
  }
  for (let number = 0; ; number++) {
    try {
      await endpoint.move(path, numberedName(to, number));
      return { outcome: 'done', to: numberedName(to, number) };
    } catch (error) {
      if (!isFault(error, 'exists')) throw error;
    }
  }
}
