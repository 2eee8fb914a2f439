import { hash } from 'node:crypto';
import { posix } from 'node:path';
import { isFault } from '../../base/fault.ts';
import { numberedName } from '../../base/numbered-name.ts';
import type { Endpoint, Retired, RetireRequest } from '../../endpoints/endpoint.ts';
import type { SourceState } from '../../model/steps.ts';
import { type Afterwards, formatLocation, sameStamp } from '../../model/work.ts';
import type { Spec } from '../../store/entry.ts';
import { hashSource } from '../hash-source.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Run } from '../run/run.ts';
import { isAlike, keptArrival, whereNow } from './arrival.ts';

type Arrival = NonNullable<Spec['file']>;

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
  const token = run.localKeyOf(name === undefined ? 'source' : `source-${hash('sha256', name, 'hex').slice(0, 16)}`);
  const request = { path, to, version: state.version ?? file.version, token };
  const subject = name === undefined ? 'The source' : `Its companion ${name}`;
  try {
    await run.context.lease.confirm(run.signal);
    const retired = await retireVersion(endpoint, request, state.sha256, run.signal);
    const released = retired.outcome !== 'changed' || retired.version.identity !== request.version.identity;
    if (name === undefined) run.released = released;
    if (retired.outcome === 'changed') {
      run.note(
        'kept',
        `A newer file has ${name === undefined ? 'its name' : `the name ${name}`}, and was left in place`,
      );
      return false;
    }
    if (marker !== undefined) await endpoint.remove(whereNow(run, { path: marker }).path);
    if (retired.outcome === 'missing' && !(await wasRetiredEarlier(run, endpoint, request))) {
      run.note('kept', `${name ?? 'It'} was no longer there to be ${to === undefined ? 'deleted' : 'moved'}`);
      return false;
    }
    state.deleted = to === undefined || undefined;
    state.movedTo = ('to' in retired && retired.to) || to;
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
    if (await endpoint.stat(movedTo)) await endpoint.move(movedTo, path);
    run.note('moved', `${name ?? 'The source'} was moved back from ${movedTo}`);
  } catch (error) {
    // A newer file has its name. That mends a companion, and for the arrival custody can stand in.
    const goesOn = isFault(error, 'exists') && (name !== undefined || (await keptArrival(run)).is === 'here');
    if (!goesOn) throw atPartner(partner, error);
  }
  state.movedTo = undefined;
  await run.save();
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
