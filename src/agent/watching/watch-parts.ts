import { hostPaths } from '../../base/path-system.ts';
import type { WatchSettings } from '../../model/settings.ts';
import type { Location } from '../../model/work.ts';
import type { FoundFile } from '../../rules/variables.ts';
import type { AgentContext } from '../context.ts';
import { below, type Folder } from '../folders/folder.ts';
import type { KnownFiles } from './known-files.ts';
import type { Markers } from './markers.ts';
import type { WaitingFiles } from './waiting-files.ts';

/** What the finder and the submitter of one watch share. They take turns, so nothing changes under either. */
export interface WatchParts {
  settings: WatchSettings;
  context: AgentContext;
  folder: Folder;
  known: KnownFiles;
  waiting: WaitingFiles;
  markers: Markers | undefined;
  signal: AbortSignal;
}

/** Where the core finds a path of the watch. */
export function sourceOf({ location, corePath }: WatchSettings, path: string): Location {
  if (corePath !== undefined || location.partner !== undefined) {
    return { ...location, path: below(corePath ?? location.path, path) };
  }
  return { ...location, path: hostPaths.native(below(hostPaths.withSlashes(location.path), path)) };
}

/** A file as the rules see it. */
export function foundIn(settings: WatchSettings, path: string, size: number, mtimeMs: number): FoundFile {
  return { watch: settings.name, path, source: sourceOf(settings, path), size, mtimeMs };
}
