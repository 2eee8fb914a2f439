import { basename, posix } from 'node:path';
import { Fault } from '../../../base/fault.ts';
import { printable, TEMPORARY_PREFIX } from '../../../base/names.ts';
import { ownFiles } from '../../../core/partners/own-files.ts';
import type { SenderSettings } from '../../../model/settings.ts';
import { addAudit } from '../../../store/add-audit.ts';
import { storableText } from '../../../store/sql.ts';
import type { Endpoint, Entry, Retired } from '../../endpoint.ts';
import { Frame, type RequestFor } from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';
import { isChecksumName, notVerified } from './inspect.ts';
import { scoped } from './records.ts';

/** Few enough for one frame, even if every name is as long as can be. */
const ENTRIES_PER_FRAME = 500;
const UNKNOWN_VERSION = { size: 0, mtime: '', ctime: '', identity: '' };

export async function statPath(
  { local, confine }: Receiver,
  request: RequestFor<'stat'>,
  { sender }: IncomingCall,
): Promise<{ entry?: Entry }> {
  const { below, full } = await confine(sender, request.path);
  if (below === '') return { entry: { name: '', type: 'folder', version: UNKNOWN_VERSION } };
  const entry = await local.stat(full);
  // A sender that may only write learns no more than a write would tell it.
  return { entry: entry && !sender.allow.includes('read') ? { ...entry, version: UNKNOWN_VERSION } : entry };
}

export async function listFolder(
  { local, confine, settings }: Receiver,
  request: RequestFor<'list'>,
  { link, id, sender }: IncomingCall,
): Promise<void> {
  const { full } = await confine(sender, request.path, 'folder');
  const isOwn = await ownFiles(settings()).namesIn(full);
  const entries = (await local.list(full)).filter(({ name }) => !name.startsWith(TEMPORARY_PREFIX) && !isOwn(name));
  for (let at = 0; at < entries.length && !link.closed; at += ENTRIES_PER_FRAME) {
    await link.room();
    link.sendJson(Frame.note, id, entries.slice(at, at + ENTRIES_PER_FRAME));
  }
}

export async function removeOrMove(
  receiver: Receiver,
  request: RequestFor<'remove' | 'move'>,
  { sender }: IncomingCall,
): Promise<void> {
  const { path, to, found } = await fileToTake(receiver, request, sender);
  if (!found && to === undefined) return;
  await (to === undefined ? receiver.local.remove(path) : receiver.local.move(path, to));
  await recordTaking(receiver, sender, path, to);
}

/** For a sender that has fetched a file: only that version goes, and a newer one under its name stays. */
export async function retireFile(
  receiver: Receiver,
  request: RequestFor<'retire'>,
  { sender }: IncomingCall,
): Promise<Retired> {
  // The answer tells a file's version.
  if (!sender.allow.includes('read'))
    throw new Fault('refused', `receive.from.${sender.name}.allow does not list read`);
  const { path, to } = await fileToTake(receiver, request, sender);
  // The ending keeps the sweeper from taking a file that was set aside for an abandoned upload.
  const token = `${scoped(sender.name, request.token)}-aside`;
  const retired = await (receiver.local as Required<Endpoint>).retire({ path, version: request.version, token, to });
  if (retired.outcome !== 'done') return retired;
  await recordTaking(receiver, sender, path, retired.to);
  return { outcome: 'done', to: retired.to && posix.join(posix.dirname(request.to ?? ''), basename(retired.to)) };
}

async function fileToTake(
  { local, confine }: Receiver,
  request: { path: string; to?: string },
  sender: SenderSettings,
): Promise<{ path: string; to?: string; found: boolean }> {
  const source = await confine(sender, request.path);
  const target = request.to === undefined ? undefined : await confine(sender, request.to);
  const entry = await local.stat(source.full);
  // Moving a link, or a folder that holds one, would put it behind a check that has just been made.
  if ((entry && entry.type !== 'file') || source.below === '') {
    throw new Fault('not-a-file', `Cannot ${target ? 'move' : 'remove'} ${request.path}: it is not a regular file`);
  }
  if (target?.below === '') throw new Fault('not-a-file', `Cannot move ${request.path} to /: it is a folder`);
  if (target && isChecksumName(sender, source.below) && !isChecksumName(sender, target.below)) {
    throw notVerified(sender, target.below, 'A checksum file is not verified, so it cannot be given such a name');
  }
  return { path: source.full, to: target?.full, found: entry !== undefined };
}

async function recordTaking(
  { store, log }: Receiver,
  { name }: SenderSettings,
  path: string,
  to?: string,
): Promise<void> {
  const [action, detail] = to === undefined ? ['remove', path] : ['move', `${path} to ${to}`];
  log.info({ partner: name, path }, printable(`${name} ${action}d ${detail}`));
  await store.transaction((tx) => addAudit(tx, `partner ${name}`, action, storableText(detail)), { durable: false });
}
