import { posix } from 'node:path';
import { isFault } from '../../base/fault.ts';
import { sameStamp } from '../../model/work.ts';
import type { Entry } from '../endpoint.ts';
import { CutListing, type FileServer, ServerRefusal, unlessRefused } from './file-server.ts';

const MINUTE_NS = 60_000_000_000n;
const STATS_AT_ONCE = 64;

/** Makes `stat` and `list` agree, on servers that refuse the one or are less exact in the other. */
export function withOneView(server: FileServer): FileServer {
  async function exact(folder: string, entry: Entry): Promise<Entry> {
    if (entry.type !== 'file') return entry;
    const found = await server.stat(`${folder.replace(/\/$/, '')}/${server.spell(entry.name)}`).catch(unlessRefused);
    return found ? { ...entry, version: found.version } : entry;
  }

  async function refine(folder: string, entries: Entry[]): Promise<Entry[]> {
    if (server.listsExactly?.()) return entries;
    const files = entries.filter(({ type }) => type === 'file');
    if (!files.every(isOnTheMinute)) {
      const samples = [...new Set([files[0], files.at(-1)])] as Entry[];
      const agrees = async (each: Entry): Promise<boolean> =>
        sameStamp((await exact(folder, each)).version, each.version);
      if ((await Promise.all(samples.map(agrees))).every(Boolean)) return entries;
    }
    const refined: Entry[] = [];
    for (let at = 0; at < entries.length; at += STATS_AT_ONCE) {
      refined.push(...(await Promise.all(entries.slice(at, at + STATS_AT_ONCE).map((each) => exact(folder, each)))));
    }
    return refined;
  }

  return {
    ...server,
    stat: (path, links) =>
      server.stat(path, links).catch(async (refusal: unknown) => {
        if (!(refusal instanceof ServerRefusal) || /^\.{0,2}$/.test(posix.basename(path))) throw refusal;
        return listed(server, path).catch((error: unknown) => {
          throw error instanceof ServerRefusal || error instanceof CutListing ? refusal : error;
        });
      }),
    async list(folder, only) {
      if (only !== undefined) return server.list(folder, only);
      try {
        return await refine(folder, await server.list(folder));
      } catch (error) {
        throw error instanceof CutListing ? new CutListing(error.message, await refine(folder, error.entries)) : error;
      }
    },
  };
}

/** A file as its folder's listing shows it. */
export async function listed(server: FileServer, path: string): Promise<Entry | undefined> {
  const name = posix.basename(path);
  return (await server.list(posix.dirname(path), name)).find((entry) => server.spell(entry.name) === name);
}

/** False only if the server says that nothing is there. A drop box may let one write where one may not look. */
export async function mayExist(server: FileServer, path: string): Promise<boolean> {
  return server.stat(path).then(Boolean, (error: unknown) => unlessRefused(error) ?? true);
}

export function unlessMissing(error: unknown): undefined {
  if (!isFault(error, 'missing')) throw error;
  return undefined;
}

function isOnTheMinute({ version }: Entry): boolean {
  return BigInt(version.mtime) % MINUTE_NS === 0n;
}
