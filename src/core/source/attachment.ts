import { hostname } from 'node:os';
import { posix } from 'node:path';
import { isFault, messageOf } from '../../base/fault.ts';
import type { Attachment } from '../../model/attachment.ts';
import type { FileVersion, Location } from '../../model/work.ts';
import { mailChannelFor } from '../../notify/channels.ts';
import type { Kept } from '../custody/custody.ts';
import { CustodyFull } from '../custody/space.ts';
import { remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { Unsendable } from '../run/stops.ts';
import { partOf } from './arrival.ts';
import { fetched, keepArrival } from './keep.ts';

/** The recipients that are to get the file, and can take one. */
export function attachedFor({ spec, context }: Run): string[] {
  const asked = (spec.notify ?? []).flatMap(({ to, attach }) => (attach ? to : []));
  return asked.filter((recipient) => mailChannelFor(recipient, context.settings()));
}

/** Takes the file into custody before any step can change it or take it away. It stays until its mails have gone. */
export async function keepAttachment(run: Run): Promise<Attachment | undefined> {
  const { file } = run.spec;
  const recipients = attachedFor(run);
  if (!file || recipients.length === 0) return undefined;
  const about = { name: posix.basename(run.row.path ?? file.source.path), size: file.version.size };
  const limits = recipients.map((recipient) => mailChannelFor(recipient, run.context.settings())?.maxAttachment ?? 0);
  if (about.size > Math.max(...limits)) return { ...about, is: 'left-out', cause: 'it is larger than maxAttachment' };
  try {
    const kept = await keep(run, file);
    if (!kept) return { ...about, is: 'left-out', cause: 'custody has no room for it' };
    return { ...about, is: 'kept', size: kept.size, host: hostname(), path: kept.path, sha256: kept.sha256 };
  } catch (error) {
    // What may pass is waited for, but not a full custody, nor when steps are done and only their end is to record.
    const hasBegun = Object.keys(run.cursor.codes).length > 0;
    const isKnown = isFault(error) || error instanceof Unsendable;
    const mayPass = isFault(error) && error.retryable && !(error instanceof CustodyFull) && !hasBegun;
    if (!isKnown || mayPass || run.signal.aborted) throw error;
    return { ...about, is: 'left-out', cause: messageOf(error) };
  }
}

async function keep(run: Run, file: { source: Location; version: FileVersion }): Promise<Kept | undefined> {
  const earlier = await run.context.custody.find({ number: run.row.number, part: partOf(file.version) });
  if (earlier.is === 'here') return earlier.kept;
  return remoteOf(file.source) === undefined ? keepArrival(run, 'attachment') : fetched(run, { from: file.source });
}
