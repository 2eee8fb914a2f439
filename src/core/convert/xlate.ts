import { readFile, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Fault, systemFault } from '../../base/fault.ts';
import { systemPath } from '../../base/names.ts';
import type { Conversion } from '../../language/program.ts';
import { ebcdicCharacters } from './ebcdic.ts';

/** The sender's table and then the receiver's, as one: 256 bytes, indexed by the source's byte. */
export async function translationTable(from: Conversion, to: Conversion, folder: string): Promise<Buffer | undefined> {
  const fromEbcdic = Buffer.from(ebcdicCharacters('IBM-037') ?? '', 'latin1');
  const tableOf = (side: Conversion, usual: () => Buffer): Promise<Buffer> | Buffer | undefined =>
    side.xlateTable !== undefined ? readTable(resolve(folder, side.xlateTable)) : side.xlate ? usual() : undefined;
  const sent = await tableOf(from, () => Buffer.from(fromEbcdic.map((_, code) => fromEbcdic.indexOf(code))));
  const received = await tableOf(to, () => fromEbcdic);
  return sent && received ? translate(sent, received) : (sent ?? received);
}

export function translate(bytes: Buffer, table: Buffer): Buffer {
  const translated = Buffer.allocUnsafe(bytes.length);
  for (let at = 0; at < bytes.length; at++) translated[at] = table[bytes[at] as number] as number;
  return translated;
}

async function readTable(path: string): Promise<Buffer> {
  try {
    const stats = await stat(systemPath(path));
    const table = stats.isFile() && stats.size === 256 ? await readFile(systemPath(path)) : undefined;
    if (table?.length === 256) return table;
    const found = stats.isFile() ? `has ${stats.size}` : 'is not a file';
    throw new Fault('invalid', `A translation table is a file of exactly 256 bytes, and ${path} ${found}`);
  } catch (error) {
    const fault = systemFault(error, `read the translation table ${path}`);
    // 'missing' would pass for a source that has gone.
    throw fault instanceof Fault && !fault.retryable ? new Fault('invalid', fault.message) : fault;
  }
}
