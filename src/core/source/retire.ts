import { posix } from 'node:path';
import { isFault } from '../../base/fault.ts';
import { numberedName } from '../../base/numbered-name.ts';
import type { Endpoint, Retired, RetireRequest } from '../../endpoints/endpoint.ts';
import { type Afterwards, type FileVersion, formatLocation, sameStamp } from '../../model/work.ts';
import type { Spec } from '../../store/entry.ts';
import { hashSource } from '../hash-source.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Run } from '../run/run.ts';
import { isAlike, keptArrival, whereNow } from './arrival.ts';

type Arrival = NonNullable<Spec['file']>;

/** `onSuccess` and `onFailure`: deletes or moves the version that was handled, and never a newer one. False if that has left its place. */
export async function takeAway(
  run: Run,
  { source, version, marker }: Arrival,
  afterwards: Afterwards,
): Promise<boolean> {
  const { cursor, context, signal } = run;
  const { endpoint, path, partner } = await run.reach(whereNow(run, source));
  const to = afterwards.kind === 'move' ? whereNow(run, { path: afterwards.to }).path : undefined;
  const request = {
    path,
    to,
    version: cursor.version ?? version,
    token: run.localKeyOf('source'),
    sha256: cursor.sha256,
  };
  const retire = (asked: RetireRequest): Promise<Retired> => endpoint.retire?.(asked) ?? retirePlainly(endpoint, asked);
  try {
    await context.lease.confirm(signal);
    let retired = await retire(request);
    if (retired.outcome === 'changed' && (await isOnlyTouched(run, endpoint, request, retired.version))) {
      retired = await retire({ ...request, version: retired.version });
    }
    if (retired.outcome === 'changed') {
      run.released = retired.version.identity !== request.version.identity;
      run.note('kept', 'A newer file has its name, and was left in place');
      return false;
    }
    run.released = true;
    if (marker !== undefined) await endpoint.remove(whereNow(run, { path: marker }).path);
    if (retired.outcome === 'missing' && !(await wasRetiredEarlier(run, endpoint, request))) {
      run.note('kept', `It was no longer there to be ${to === undefined ? 'deleted' : 'moved'}`);
      return false;
    }
    cursor.deleted = to === undefined || undefined;
    cursor.movedTo = ('to' in retired && retired.to) || to;
    if (cursor.movedTo === undefined) run.note('deleted', 'The source was deleted');
    else run.note('moved', `The source was moved to ${formatLocation({ partner, path: cursor.movedTo })}`);
    return true;
  } catch (error) {
    throw atPartner(partner, error);
  }
}

/** For an operator's retry of a file that `onFailure` moved: the Process knows it by its old path. */
export async function bringBack(run: Run, { source }: Arrival, movedTo: string): Promise<void> {
  const { endpoint, path, partner } = await run.reach(whereNow(run, source));
  try {
    if (await endpoint.stat(movedTo)) await endpoint.move(movedTo, path);
    run.note('moved', `The source was moved back from ${movedTo}`);
  } catch (error) {
    // A newer file has its name, and custody can stand in.
    if (!isFault(error, 'exists') || (await keptArrival(run)).is !== 'here') throw atPartner(partner, error);
  }
  run.cursor.movedTo = undefined;
  await run.save();
}

async function isOnlyTouched(
  run: Run,
  endpoint: Endpoint,
  request: RetireRequest,
  found: FileVersion,
): Promise<boolean> {
  if (!isAlike(found, request.version) || found.identity !== request.version.identity) return false;
  // Where it was never read, nothing tells a chmod from new content.
  if (run.cursor.sha256 === undefined) return false;
  try {
    const read = await hashSource(await endpoint.read(request.path, { noFollow: true, signal: run.signal }));
    return read.sha256 === run.cursor.sha256 && sameStamp(read.version, found);
  } catch (error) {
    if (isFault(error, 'changed', 'missing', 'not-a-file')) return false;
    throw error;
  }
}

async function wasRetiredEarlier(
  { row, cursor }: Run,
  endpoint: Endpoint,
  { to, version }: RetireRequest,
): Promise<boolean> {
  if (row.generation === 1 || cursor.standIn?.kind === 'custody') return false;
  return to === undefined || (await endpoint.stat(to))?.version.size === version.size;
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
