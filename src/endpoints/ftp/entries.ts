import { posix } from 'node:path';
import { type FileInfo, parseList } from 'basic-ftp';
import { printable } from '../../base/names.ts';
import type { Entry } from '../endpoint.ts';
import { missingFault, remoteVersion } from '../remote/download.ts';
import { CutListing, ServerRefusal, unlessRefused } from '../remote/file-server.ts';
import { type Control, fromWire } from './control.ts';

/** As Pure-FTPd says that it has stopped at its limit, in a reply that otherwise means success. */
const CUT = /truncated|too many (files|entries|matches)|out of memory/i;

export async function statOf(control: Control, path: string): Promise<Entry | undefined> {
  const name = posix.basename(path);
  if (control.hasFacts) {
    const reply = await control.ask('MLST', path).catch((error: unknown) => unlessRefused(error) ?? '');
    if (reply === undefined) return undefined;
    const facts = /^ ?(\S+=\S*;) /m.exec(reply)?.[1]?.replace(/type=[cp]dir/i, 'type=dir');
    const [info] = facts && /type=/i.test(facts) ? parseList(`${facts} name`) : [];
    if (info) return entryOf(name, info, info.modifiedAt);
  }
  const size = await control.ask('SIZE', path).catch((error: unknown) => unlessRefused(error) ?? (error as Error));
  if (typeof size === 'string') {
    const version = remoteVersion(Number.parseInt(size.slice(4), 10) || 0, await modifiedTime(control, path));
    return { name, type: 'file', version };
  }
  const folder = await control.inside(
    path,
    async (): Promise<Entry> => ({ name, type: 'folder', version: remoteVersion(0, undefined) }),
  );
  if (!folder && size) throw size;
  return folder;
}

export async function listOf(control: Control, folder: string, only?: string): Promise<Entry[]> {
  let lastReply = '';
  // From inside, because servers take the argument of LIST for a pattern, and list a missing folder as empty.
  const entries = await control.inside(folder, async () => {
    control.onReply = ({ message }) => {
      lastReply = message;
    };
    const listing = await control
      .call(`list ${printable(folder)}`, (client) => client.list())
      .finally(() => {
        control.onReply = undefined;
      });
    const found: Entry[] = [];
    for (const info of listing) {
      const name = fromWire(info.name);
      if (!/^[^/\r\0]+$/.test(name) || name !== (only ?? name)) continue;
      // A plain listing has times in minutes, in the server's own zone.
      const modified = info.modifiedAt ?? (info.isFile ? await modifiedTime(control, `./${name}`) : undefined);
      found.push(entryOf(name, info, modified));
    }
    return found;
  });
  if (!entries) throw new ServerRefusal('missing', missingFault('list', folder, control.who).message);
  const said = lastReply.split(/\r?\n/).find((line) => CUT.test(line));
  if (said === undefined || (only !== undefined && entries.length > 0)) return entries;
  const cause = `it cut the listing short ("${printable(fromWire(said))}")`;
  const advice = 'Move fetched files out of that folder, or ask the partner to raise the limit';
  throw new CutListing(`Cannot list all of ${printable(folder)} at ${control.who}: ${cause}. ${advice}`, entries);
}

function entryOf(name: string, info: FileInfo, modified: Date | undefined): Entry {
  const type = info.isFile ? 'file' : info.isDirectory ? 'folder' : 'other';
  return { name, type, version: remoteVersion(info.size || 0, modified) };
}

/** Undefined where the server has no MDTM. */
async function modifiedTime(control: Control, path: string): Promise<Date | undefined> {
  const reply = await control.ask('MDTM', path).catch(unlessRefused);
  const digits = /^213 (\d{14})/.exec(reply ?? '')?.[1];
  return digits ? new Date(digits.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6Z')) : undefined;
}
