import { posix } from 'node:path';
import type { Gatekeeper } from '../../core/gatekeeper.ts';
import { eachArrival } from '../arrivals.ts';
import { below, type Sight, splitPath } from '../folders/folder.ts';

const PLACEHOLDER = /\{(?:name|stem)\}/gi;

export interface Markers {
  /** The path of a file's marker. */
  of(path: string): string;
  isMarker(path: string): boolean;
  /** Files that differ only in their extension have the same one. */
  canBeShared: boolean;
}

export function compileMarkers(template: string): Markers {
  const literals = template.split(PLACEHOLDER).map((text) => text.replace(/[^\w/]/g, '\\$&'));
  const shape = new RegExp(`(?:^|/)${literals.join('[^/]+')}$`);
  return {
    of(path) {
      const [folder, name] = splitPath(path);
      const fill = (key: string): string => (key.toLowerCase() === '{name}' ? name : posix.parse(name).name);
      return below(folder, template.replace(PLACEHOLDER, fill));
    },
    isMarker: (path) => shape.test(path),
    canBeShared: !/\{name\}/i.test(template),
  };
}

export interface MarkedFile {
  path: string;
  file: Sight;
  marker: Sight;
}

/**
 * The files whose marker is left over: it is older than their last change, and an earlier file of that name has
 * arrived since it was made. A marker that merely came first, as when a folder is copied in, is good.
 */
export async function withStaleMarkers(
  gatekeeper: Gatekeeper,
  watch: string,
  files: MarkedFile[],
): Promise<Set<string>> {
  const stale = new Set<string>();
  const suspects = files.filter(({ file, marker }) => marker.ctimeMs < file.ctimeMs);
  if (suspects.length === 0) return stale;
  const since = (ms: number): AsyncIterable<{ path: string }> =>
    eachArrival(gatekeeper, watch, { from: Math.floor(ms) });

  // One pass over the arrivals clears most of them.
  const unseen = new Set(suspects.map(({ path }) => path));
  for await (const { path } of since(Math.min(...suspects.map(({ marker }) => marker.ctimeMs)))) {
    if (unseen.delete(path) && unseen.size === 0) break;
  }
  for (const { path, marker } of suspects) {
    if (unseen.has(path)) continue;
    for await (const arrived of since(marker.ctimeMs)) {
      if (arrived.path !== path) continue;
      stale.add(path);
      break;
    }
  }
  return stale;
}
