import { posix } from 'node:path';
import { type FileInfo, parseList } from 'basic-ftp';
import { isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { Entry } from '../endpoint.ts';
import { missingFault, remoteVersion } from '../remote/download.ts';
import { type Control, fromWire } from './control.ts';

export async function statOf(control: Control, path: string): Promise<Entry | undefined> {
  const name = posix.basename(path);
  if (control.hasFacts) {
    const reply = await control.ask('MLST', path);
    if (reply === undefined) return undefined;
    const facts = /^ ?(\S+=\S*;) /m.exec(reply)?.[1]?.replace(/type=[cp]dir/i, 'type=dir');
    const [info] = facts ? parseList(`${facts} name`) : [];
    if (info) return entryOf(name, info, info.modifiedAt);
  }
  const size = await control.ask('SIZE', path);
  if (size !== undefined) {
    const version = remoteVersion(Number.parseInt(size.slice(4), 10), await modifiedTime(control, path));
    return { name, type: 'file', version };
  }
  return control.inside(path, async () => ({ name, type: 'folder', version: remoteVersion(0, undefined) }));
}

export async function listOf(control: Control, folder: string): Promise<Entry[]> {
  // From inside, because servers take the argument of LIST for a pattern, and list a missing folder as empty.
  const entries = await control.inside(folder, async () => {
    const found: Entry[] = [];
    for (const info of await control.call(`list ${printable(folder)}`, (client) => client.list())) {
      const name = fromWire(info.name);
      if (!/^[^/\r\0]+$/.test(name)) continue;
      // A plain listing has times in minutes, in the server's own zone.
      const modified = info.modifiedAt ?? (info.isFile ? await modifiedTime(control, `./${name}`) : undefined);
      found.push(entryOf(name, info, modified));
    }
    return found;
  });
  if (!entries) throw missingFault('list', folder, control.who);
  return entries;
}

function entryOf(name: string, info: FileInfo, modified: Date | undefined): Entry {
  const type = info.isFile ? 'file' : info.isDirectory ? 'folder' : 'other';
  return { name, type, version: remoteVersion(info.size, modified) };
}

/** Undefined where the server has no MDTM. */
async function modifiedTime(control: Control, path: string): Promise<Date | undefined> {
  const reply = await control.ask('MDTM', path).catch((error: unknown) => {
    if (!isFault(error, 'refused')) throw error;
    return undefined;
  });
  const digits = /^213 (\d{14})/.exec(reply ?? '')?.[1];
  return digits ? new Date(digits.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6Z')) : undefined;
}
