import { Fault } from '../../base/fault.ts';
import { printable, TEMPORARY_PREFIX } from '../../base/names.ts';
import { Frame, type RequestFor } from '../../endpoints/dropgate/protocol.ts';
import type { Entry } from '../../endpoints/endpoint.ts';
import { addAudit } from '../../store/add-audit.ts';
import { storableText } from '../../store/sql.ts';
import type { IncomingCall, Receiver } from './call.ts';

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
  { local, confine }: Receiver,
  request: RequestFor<'list'>,
  { link, id, sender }: IncomingCall,
): Promise<void> {
  const { full } = await confine(sender, request.path, true);
  const entries = (await local.list(full)).filter(({ name }) => !name.startsWith(TEMPORARY_PREFIX));
  for (let at = 0; at < entries.length && !link.closed; at += ENTRIES_PER_FRAME) {
    await link.room();
    link.sendJson(Frame.note, id, entries.slice(at, at + ENTRIES_PER_FRAME));
  }
}

export async function removeOrMove(
  { local, confine, store, log }: Receiver,
  request: RequestFor<'remove' | 'move'>,
  { sender }: IncomingCall,
): Promise<void> {
  const { full: path } = await confine(sender, request.path);
  const target = request.op === 'move' ? await confine(sender, request.to) : undefined;
  const entry = await local.stat(path);
  if (!entry && !target) return;
  // Moving a link, or a folder that holds one, would put it behind a check that has just been made.
  if ((entry && entry.type !== 'file') || target?.below === '') {
    throw new Fault('not-a-file', `Cannot ${request.op} ${request.path}: that works only from a file to a file`);
  }
  await (target ? local.move(path, target.full) : local.remove(path));
  const detail = target ? `${path} to ${target.full}` : path;
  log.info({ partner: sender.name, path }, printable(`${sender.name} ${request.op}d ${detail}`));
  await store.transaction((tx) => addAudit(tx, `partner ${sender.name}`, request.op, storableText(detail)), {
    durable: false,
  });
}
