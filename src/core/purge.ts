import { dirname } from 'node:path';
import { Fault, isFault } from '../base/fault.ts';
import { plural } from '../base/format.ts';
import { startLoop } from '../base/loop.ts';
import { printable } from '../base/names.ts';
import { serial } from '../base/serial.ts';
import type { Note } from '../model/records.ts';
import { type FileVersion, formatLocation, type Location, type NewEvent } from '../model/work.ts';
import { nextOpening } from '../steps/hours.ts';
import { addEvents } from '../store/add-events.ts';
import { addNotes } from '../store/add-notes.ts';
import { type ArchivedRow, dueArchived, forgetArchived, postponeArchived } from '../store/archived.ts';
import type { RunContext } from './run/run.ts';
import { retireVersion } from './source/retire.ts';

const POLL_MS = 2000;
const AT_ONCE = 100;
const FIRST_WAIT_MS = 60_000;
/** With waits that double up to a day, this is about a month. */
const MOST_TRIES = 40;
/** About a quarter of an hour. */
const TRIES_BEFORE_EVENT = 5;
const DAY_MS = 86_400_000;

type Context = Pick<RunContext, 'store' | 'settings' | 'partners' | 'log' | 'lease' | 'wake' | 'onError'>;
type Fate =
  { is: 'removed' | 'changed' | 'missing' } | { is: 'closed'; until: number } | { is: 'failed'; fault: Fault };

/** `keep`: removes the archived files whose time is up, unless someone has changed them. */
export function startPurging(context: Context): { flush(): Promise<void>; stop(): Promise<void> } {
  const stopping = new AbortController();
  const inTurn = serial();
  const flush = (): Promise<void> => inTurn(() => purgeArchives(context, stopping.signal));
  const loop = startLoop(POLL_MS, flush, context.onError);
  return {
    flush,
    stop() {
      stopping.abort();
      return loop.stop();
    },
  };
}

async function purgeArchives(context: Context, signal: AbortSignal): Promise<void> {
  const { store, log, lease, wake } = context;
  let removed = 0;
  while (lease.fresh && !signal.aborted) {
    const rows = await dueArchived(store, Date.now(), AT_ONCE);
    if (rows.length === 0) break;
    const fates = await Promise.all(rows.map((row) => purge(context, row, signal)));
    const over: ArchivedRow[] = [];
    const later: ArchivedRow[] = [];
    const notes = new Map<number, Note[]>();
    const events: NewEvent[] = [];
    for (const [index, row] of rows.entries()) {
      const fate = fates[index] as Fate;
      const place = printable(formatLocation(locationOf(row)));
      const note = (kind: Note['kind'], text: string): unknown =>
        notes.set(row.number, [...(notes.get(row.number) ?? []), { time: Date.now(), kind, text }]);
      if (fate.is === 'closed') later.push({ ...row, due_at: fate.until });
      else if (fate.is === 'failed' && row.tries < MOST_TRIES) {
        later.push({
          ...row,
          tries: row.tries + 1,
          due_at: Date.now() + Math.min(FIRST_WAIT_MS * 2 ** row.tries, DAY_MS),
        });
        if (row.tries + 1 === TRIES_BEFORE_EVENT && fate.fault.kind !== 'missing')
          events.push(notRemoved(place, fate.fault));
      } else over.push(row);
      if (fate.is === 'removed') note('deleted', `${place} was removed, as its time in the archive was up`);
      if (fate.is === 'changed') note('kept', `${place} has been changed since it was archived, so it stays`);
    }
    await store.transaction(async (tx) => {
      await forgetArchived(tx, over);
      for (const row of later) await postponeArchived(tx, row);
      await addNotes(
        tx,
        Array.from(notes, ([number, own]) => ({ number, notes: own })),
      );
      await addEvents(tx, events);
    });
    if (events.length > 0) wake();
    removed += fates.filter(({ is }) => is === 'removed').length;
  }
  if (removed > 0) log.info({ removed }, `Removed ${plural(removed, 'archived file')} whose time was up`);
}

function locationOf({ partner, path }: ArchivedRow): Location {
  return partner === '' ? { path } : { partner, path };
}

async function purge({ partners, settings, store }: Context, row: ArchivedRow, signal: AbortSignal): Promise<Fate> {
  const hours = settings().partners[row.partner]?.hours;
  const now = Date.now();
  const until = hours ? (nextOpening(hours, now) ?? now + DAY_MS) : now;
  if (until > now) return { is: 'closed', until };
  try {
    const { endpoint, path, partner } = await partners.reach(locationOf(row));
    const version = JSON.parse(row.version) as FileVersion;
    const request = { path, version, token: `${store.id}-${row.number}-keep-${version.size}` };
    // Reading a file at a partner may count as collecting it.
    const { outcome } = await retireVersion(
      endpoint,
      request,
      partner === undefined ? (row.sha256 ?? undefined) : undefined,
      signal,
    );
    if (outcome !== 'missing') return { is: outcome === 'done' ? 'removed' : 'changed' };
    // Its disk may be away for a while.
    if (partner !== undefined || (await endpoint.stat(dirname(path)))) return { is: 'missing' };
    return { is: 'failed', fault: new Fault('missing', 'Its folder is away') };
  } catch (error) {
    if (isFault(error)) return { is: 'failed', fault: error };
    if (signal.aborted) return { is: 'closed', until: now };
    throw error;
  }
}

/** However many files it is, it is told once a day. */
function notRemoved(place: string, { message }: Fault): NewEvent {
  return {
    title: 'PurgeFailed',
    contents: `${place} is past its time in the archive, but cannot be removed. ${printable(message)}`,
    fields: { cause: message },
    source: 'dropgate',
    fault: true,
    key: `PurgeFailed ${Math.floor(Date.now() / DAY_MS)}`,
  };
}
