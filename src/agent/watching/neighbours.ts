import { compileIgnore } from '../../rules/ignore.ts';
import { below, isSight, splitPath } from '../folders/folder.ts';
import type { WatchParts } from './watch-parts.ts';

const BEING_DOWNLOADED = /^(.+)\.(?:part|partial|filepart|crdownload|opdownload|download)$/i;

interface Listing {
  names: Set<string>;
  /** By the name that each will have when it is whole. */
  downloads: Map<string, string>;
  /** By marker, the paths that wait for it. */
  marked: Map<string, string[]>;
}

/** What the other names in a file's folder say about it. A folder is listed once, until `forget`. */
export class Neighbours {
  private readonly parts: WatchParts;
  private readonly isIgnored: (path: string, name: string) => boolean;
  private readonly listings = new Map<string, Listing>();

  constructor(parts: WatchParts) {
    this.parts = parts;
    this.isIgnored = compileIgnore(parts.settings.ignore);
  }

  forget(): void {
    this.listings.clear();
  }

  /** A browser keeps an empty file under the final name while it fills another. Gives the other's name. */
  async downloadOf(path: string): Promise<string | undefined> {
    return (await this.listingWith(path)).downloads.get(splitPath(path)[1]);
  }

  /** Whether a file that has not been handed over, and is not among `going`, waits for this marker too. */
  async isMarkerNeeded(marker: string, going: Set<string>): Promise<boolean> {
    const { folder, known } = this.parts;
    const others = ((await this.listingWith(marker)).marked.get(marker) ?? []).filter((path) => !going.has(path));
    const looks = await folder.look(others);
    return looks.some((look, at) =>
      isSight(look) ? look.type === 'file' && look.print !== known.printOf(others[at] ?? '') : look !== undefined,
    );
  }

  /** A listing that has this name also has the names that were written before it. */
  private async listingWith(path: string): Promise<Listing> {
    const [parent, name] = splitPath(path);
    const earlier = this.listings.get(parent);
    if (earlier?.names.has(name)) return earlier;
    const listing = this.index(parent, await this.parts.folder.list(parent));
    this.listings.set(parent, listing);
    return listing;
  }

  private index(parent: string, names: string[]): Listing {
    const { markers } = this.parts;
    const listing: Listing = { names: new Set(names), downloads: new Map(), marked: new Map() };
    for (const name of names) {
      const whole = BEING_DOWNLOADED.exec(name)?.[1];
      // Firefox also puts eight random characters before the extensions.
      if (whole) listing.downloads.set(whole, name).set(whole.replace(/\.[\w-]{8}(?=\.|$)/, ''), name);
      if (!markers?.canBeShared) continue;
      const path = below(parent, name);
      if (markers.isMarker(path) || this.isIgnored(path, name)) continue;
      const marker = markers.of(path);
      listing.marked.set(marker, [...(listing.marked.get(marker) ?? []), path]);
    }
    return listing;
  }
}
