import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { isFault } from '../../base/fault.ts';
import type { Entry } from '../../endpoints/endpoint.ts';
import { CutListing } from '../../endpoints/remote/file-server.ts';
import type { WatchSettings } from '../../model/settings.ts';
import { below, type Folder, isSight, type Look, printOf, type Sight, splitPath } from './folder.ts';

function sightOfEntry({ type, version }: Entry): Sight {
  const mtimeMs = Number(version.mtime) / 1e6 || 0;
  const hash = createHash('sha1').update(`${version.mtime}/${version.ctime}`).digest();
  return {
    type: type === 'other' ? 'a link or special file' : type,
    size: version.size,
    mtimeMs,
    ctimeMs: mtimeMs,
    print: printOf(version.size, hash.readUIntBE(0, 6), 0),
    version,
  };
}

/** A partner's folder. All that is known of it comes from listings, which are shared until `refresh`. */
export function partnerFolder(
  { location, excluded }: WatchSettings,
  listPartner: (folder: string) => Promise<Entry[]>,
): Folder {
  const root = location.path;
  const listings = new Map<string, Promise<Map<string, Entry>>>();
  const cuts = new Map<string, CutListing>();
  let checked = false;

  /** What a cut listing does show is fetched, since that may be what makes room for the rest. */
  async function entriesOf(folder: string): Promise<Entry[]> {
    try {
      const entries = await listPartner(below(root, folder));
      cuts.delete(folder);
      return entries;
    } catch (error) {
      if (!(error instanceof CutListing)) throw error;
      cuts.set(folder, error);
      return error.entries;
    }
  }

  function listing(folder: string): Promise<Map<string, Entry>> {
    const entries =
      listings.get(folder) ??
      entriesOf(folder).then(
        // The partner chooses these names, and none may lead out of the folder.
        (found) => new Map(found.filter(({ name }) => !/^\.{0,2}$|[/\0]/.test(name)).map((one) => [one.name, one])),
      );
    listings.set(folder, entries);
    return entries;
  }

  async function look(paths: string[]): Promise<Look[]> {
    const looks: Look[] = [];
    for (const path of paths) {
      const [folder, name] = splitPath(path);
      try {
        const entry = (await listing(folder)).get(name);
        looks.push(entry ? sightOfEntry(entry) : cuts.get(folder));
      } catch (error) {
        looks.push(isFault(error, 'missing') ? undefined : (error as Error));
      }
    }
    return looks;
  }

  return {
    // SFTP and FTP give times in whole seconds.
    clock: { isOurs: false, grainMs: 1000 },
    writerCheck: { works: false, reason: 'the folder is at a partner' },
    async check() {
      const first = !checked;
      checked = true;
      return first;
    },
    list: async (folder) => [...(await listing(folder)).keys()],
    shortfall: (folder) => cuts.get(folder)?.message,
    prints: async (paths) => (await look(paths)).map((one) => (isSight(one) ? one.print : undefined)),
    look,
    inspect: look,
    isExcluded: (path) => excluded.length > 0 && excluded.includes(posix.join(root, path)),
    refresh: () => listings.clear(),
  };
}
