import { dirname, join, posix } from 'node:path';
import { Fault } from '../../base/fault.ts';
import { hostPaths } from '../../base/path-system.ts';
import type { WatchSettings } from '../../model/settings.ts';
import { formatLocation, type Location } from '../../model/work.ts';
import type { LoopGuard } from '../../rules/rule-book.ts';
import type { SettingsFile } from '../load-settings.ts';
import { displayPath } from '../sources.ts';
import { Flows } from './flows.ts';
import type { Output } from './outputs.ts';
import { createRealPaths, indexFolders, pathBelow } from './real-path.ts';

// One watch may feed another: that is a pipeline. It is a loop only if the files can come back to where they started.

interface Feed {
  output: Output;
  into: WatchSettings;
  /** From the watch down to the output's folder. None if only some names lead into the watch. */
  below?: string;
}

interface Risk {
  /** The watch as a target that starts with the output's folder would spell it. */
  root: Location;
  into: WatchSettings;
}

type Real = (location: Location) => Location;

/**
 * Leaves the folders that dropgate writes to out of the watches that they would loop through, and reports those
 * that cannot be left out. The guard that it returns catches loops that depend on a file's name.
 * `outputsOf` is told which folders can matter, and may pass over the others.
 */
export function guardAgainstLoops(
  settingsFile: SettingsFile,
  outputsOf: (isNearWatch: (folder: Location) => boolean) => Iterable<Output>,
): LoopGuard {
  const { settings, report } = settingsFile;
  const realPath = createRealPaths();
  const real: Real = (location) => (location.partner === undefined ? { path: realPath(location.path) } : location);
  const rootOf = new Map(settings.watch.map((watch) => [watch, real(asWritten(watch))]));
  const near = indexFolders(rootOf);
  excludeOwnFolders(settingsFile, real);
  warnOfOverlaps(settingsFile, real);

  const [certain, possible] = [new Flows(), new Flows()];
  const feeds: Feed[] = [];
  const risks = new Map<Output['from'], Map<string, Risk>>();
  const seen = new Map<Output['from'], Set<string>>();
  for (const output of outputsOf((folder) => near(real(folder)).length > 0)) {
    const { from, partner } = output;
    const folder = real({ partner, path: output.folder });
    const watches = near(folder);
    // Many rules write to one folder that holds all the watches. The first of them tells all that there is to know.
    const key = `${partner}:${output.folder}:${output.direct}:${output.deeper}`;
    if (watches.length > 1 && seen.get(from)?.has(key)) continue;
    if (watches.length > 1) seen.set(from, (seen.get(from) ?? new Set()).add(key));
    for (const into of watches) {
      const feed = feedOf(output, folder, into, rootOf.get(into) as Location);
      if (!feed) continue;
      possible.add(from, into);
      if (feed.below !== undefined) {
        certain.add(from, into);
        feeds.push(feed);
        continue;
      }
      const root = { partner, path: join(output.folder, pathBelow(folder, rootOf.get(into) as Location) ?? '') };
      risks.set(from, (risks.get(from) ?? new Map()).set(formatLocation(root), { root, into }));
    }
  }
  for (const { output, into, below = '' } of feeds) {
    const start = certain.firstReached(into, output.from);
    if (start && below !== '') exclude(into, below, real);
    else if (start) report.error(output.owner, output.key, loopMessage(start, into));
  }

  const named = new Map(settings.watch.map((watch) => [watch.name, watch]));
  return (name, target) => {
    const watch = named.get(name) as WatchSettings;
    for (const [from, ofWatches] of risks) {
      for (const { root, into } of from.has(watch) ? ofWatches.values() : []) {
        const below = hostPaths.comparable(target.path).includes(posix.basename(hostPaths.comparable(root.path)))
          ? pathBelow(root, target)
          : undefined;
        if (below === undefined || (!into.recursive && dirname(below) !== '.')) continue;
        if (!possible.firstReached(into, new Set([watch]))) continue;
        const where = `${formatLocation(target)} is in the watch "${into.name}"`;
        throw new Fault('invalid', `The target ${where}, from where the file would come round again`);
      }
    }
  };
}

/** Targets are paths on the core. */
function asWritten({ location, corePath }: WatchSettings): Location {
  return corePath === undefined ? location : { path: corePath };
}

function feedOf(output: Output, folder: Location, into: WatchSettings, root: Location): Feed | undefined {
  const below = pathBelow(root, folder);
  if (below === undefined) return output.deeper && pathBelow(folder, root) ? { output, into } : undefined;
  return into.recursive || (below === '' && output.direct) ? { output, into, below } : undefined;
}

function exclude(watch: WatchSettings, below: string, real: Real): void {
  const { partner, path } = real(watch.location);
  const folder = partner === undefined ? join(path, below) : posix.join(path, below);
  if (!watch.excluded.includes(folder)) watch.excluded.push(folder);
}

function loopMessage(from: WatchSettings, into: WatchSettings): string {
  const start = `This writes into the watch "${into.name}"`;
  return from === into
    ? `${start}, so its files would loop for ever. Write to a fixed subfolder or elsewhere, or limit the rule to other watches.`
    : `${start}, whose files come back to "${from.name}" in a loop. Write one of them elsewhere.`;
}

/** The state folder holds the token and keys, and whoever can drop a file among the rules can run commands. */
function excludeOwnFolders({ settings, written, report }: SettingsFile, real: Real): void {
  const state = real({ path: settings.state });
  for (const watch of settings.watch) {
    const root = real(watch.location);
    const below = pathBelow(root, state);
    if (below === '' || pathBelow(state, root) === 'logs') {
      report.error(written, 'state', `The state folder is watched by "${watch.name}", which would be a loop. Move it.`);
    } else if (below !== undefined) exclude(watch, below, real);
    for (const folder of new Set([settings.folder, ...settings.processes])) {
      const way = pathBelow(root, real({ path: folder }));
      if (way === '') {
        report.warn(
          watch,
          'path',
          `This watch holds the configuration or Processes in ${displayPath(folder)}, and takes them too.`,
        );
      } else if (way !== undefined) exclude(watch, way, real);
    }
  }
}

function warnOfOverlaps({ settings, report }: SettingsFile, real: Real): void {
  const roots = new Map(settings.watch.map(({ location }, position) => [position, real(location)]));
  const near = indexFolders(roots);
  for (const [position, root] of roots) {
    const covers = (at: number): boolean => {
      const below = at === position ? undefined : pathBelow(roots.get(at) as Location, root);
      return below === '' ? at < position : below !== undefined && settings.watch[at]?.recursive === true;
    };
    const outer = settings.watch[Math.min(...near(root).filter(covers))];
    if (!outer) continue;
    const message = `The watch "${outer.name}" covers this folder too, so its files arrive in both.`;
    report.warn(settings.watch[position] as WatchSettings, 'path', message);
  }
}
