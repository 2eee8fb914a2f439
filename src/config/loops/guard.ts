import { dirname, join, posix } from 'node:path';
import { Fault } from '../../base/fault.ts';
import type { WatchSettings } from '../../model/settings.ts';
import { formatLocation, type Location } from '../../model/work.ts';
import type { LoopGuard } from '../../rules/rule-book.ts';
import type { SettingsFile } from '../load-settings.ts';
import { displayPath } from '../sources.ts';
import type { Output } from './outputs.ts';
import { createRealPaths, pathBelow } from './real-path.ts';

// One watch may feed another: that is a pipeline. It is a loop only if the files can come back to where they started.

interface Feed {
  output: Output;
  into: WatchSettings;
  /** From the watch down to the output's folder. None if only some names lead into the watch. */
  below?: string;
}

type Real = (location: Location) => Location;

/**
 * Leaves the folders that dropgate writes to out of the watches that they would loop through, and reports those
 * that cannot be left out. The guard that it returns catches loops that depend on a file's name.
 */
export function guardAgainstLoops(settingsFile: SettingsFile, outputs: Output[]): LoopGuard {
  const { settings, report } = settingsFile;
  const realPath = createRealPaths();
  const real: Real = (location) => (location.partner === undefined ? { path: realPath(location.path) } : location);
  const rootOf = new Map(settings.watch.map((watch) => [watch, real(asWritten(watch))]));
  excludeOwnFolders(settingsFile, real);
  warnOfOverlaps(settingsFile, real);

  const related = new Map<string, [folder: Location, into: WatchSettings, root: Location][]>();
  const feeds = outputs.flatMap((output) => {
    const key = `${output.partner}:${output.folder}`;
    if (!related.has(key)) {
      const folder = real({ partner: output.partner, path: output.folder });
      const near = [...rootOf].filter(([, root]) => (pathBelow(root, folder) ?? pathBelow(folder, root)) !== undefined);
      related.set(
        key,
        near.map((watch) => [folder, ...watch]),
      );
    }
    return related.get(key)?.flatMap((places) => feedOf(output, ...places) ?? []) ?? [];
  });
  const certain = reach(feeds.filter(({ below }) => below !== undefined));
  for (const { output, into, below } of feeds) {
    if (below === undefined || !certain(into, output.from)) continue;
    if (below !== '') exclude(into, below, real);
    else report.error(output.owner, output.key, loopMessage(output.from, into));
  }

  const possible = reach(feeds);
  const risks = new Map<string, Map<string, { root: Location; into: WatchSettings }>>();
  for (const { output, into, below } of feeds) {
    if (below !== undefined || !possible(into, output.from)) continue;
    // The watch as a target that starts with the output's folder would spell it.
    const way = pathBelow(real({ partner: output.partner, path: output.folder }), rootOf.get(into) as Location) ?? '';
    const root = { partner: output.partner, path: join(output.folder, way) };
    const ofWatch = risks.get(output.from.name) ?? new Map();
    risks.set(output.from.name, ofWatch.set(formatLocation(root), { root, into }));
  }
  return (watch, target) => {
    for (const { root, into } of risks.get(watch)?.values() ?? []) {
      const below = target.path.includes(posix.basename(root.path)) ? pathBelow(root, target) : undefined;
      if (below === undefined || (!into.recursive && dirname(below) !== '.')) continue;
      const where = `${formatLocation(target)} is in the watch "${into.name}"`;
      throw new Fault('invalid', `The target ${where}, from where the file would come round again`);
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

/** Whether files can get from one watch to another, or it is the same one. */
function reach(feeds: Feed[]): (from: WatchSettings, to: WatchSettings) => boolean {
  const next = new Map<WatchSettings, Set<WatchSettings>>();
  for (const { output, into } of feeds) next.set(output.from, (next.get(output.from) ?? new Set()).add(into));
  return (from, to) => {
    const reached = new Set([from]);
    for (const watch of reached) for (const other of next.get(watch) ?? []) reached.add(other);
    return reached.has(to);
  };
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
  settings.watch.forEach((inner, position) => {
    const outer = settings.watch.find((other, at) => {
      const below = other === inner ? undefined : pathBelow(real(other.location), real(inner.location));
      return below === '' ? at < position : below !== undefined && other.recursive;
    });
    if (outer)
      report.warn(inner, 'path', `The watch "${outer.name}" covers this folder too, so its files arrive in both.`);
  });
}
