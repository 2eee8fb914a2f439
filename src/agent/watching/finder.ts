import { isFault, messageOf } from '../../base/fault.ts';
import { compileIgnore } from '../../rules/ignore.ts';
import { below, isSight, type Sight, splitPath } from '../folders/folder.ts';
import { breathe } from '../time.ts';
import type { FirstStart } from './first-start.ts';
import type { Hints } from './hints.ts';
import type { KnownFile } from './known-files.ts';
import { Rota } from './rota.ts';
import { sourceOf, type WatchParts } from './watch-parts.ts';
import { WithdrawnClaims } from './withdrawn-claims.ts';

/** A few milliseconds of synchronous calls. */
const CHUNK = 250;
/** A routine scan reads every name, but the stamps of only about this many files that are dealt with, in turn. */
const MOST_STAMPS = 10_000;

interface Found {
  path: string;
  sight: Sight;
}

/** Whether a known file is compared with what was dealt with. */
type IsDue = (file: KnownFile, folder: string, name: string) => boolean;

/** Turns hints and scans into waiting files. */
export class Finder {
  /** Subfolders that cannot be listed, and why. */
  readonly unreadable = new Map<string, string>();
  private readonly parts: WatchParts;
  private readonly firstStart: FirstStart;
  private readonly hints: Hints | undefined;
  private readonly isIgnored: (path: string, name: string) => boolean;
  private readonly withdrawnClaims: WithdrawnClaims;
  private readonly rota = new Rota();
  private gatekeeperAnswers = true;

  constructor(parts: WatchParts, firstStart: FirstStart, hints: Hints | undefined) {
    this.parts = parts;
    this.firstStart = firstStart;
    this.hints = hints;
    this.isIgnored = compileIgnore(parts.settings.ignore);
    this.withdrawnClaims = new WithdrawnClaims(parts);
  }

  /**
   * Walks the whole watch, calling `meanwhile` between chunks. Gives the problem if its folder cannot be listed.
   * `isRoutine`: events come, and there is no reason to think that any was lost.
   */
  async scan(isRoutine: boolean, meanwhile: () => Promise<void>): Promise<string | undefined> {
    this.gatekeeperAnswers = true;
    const { waiting, known, signal } = this.parts;
    waiting.recheckMarkers();
    // Until a backlog has been found again, newer files would overtake it.
    const between = waiting.hasBacklog ? async () => {} : meanwhile;
    waiting.forgetBacklog();
    const isDue = this.rota.next(isRoutine ? MOST_STAMPS / known.size : 1);
    const choose = this.withdrawnClaims.chooser();
    known.scanBegins();
    const problem = await this.walk([''], between, (file, folder, name) => {
      choose(file, folder, name);
      return isDue(file);
    });
    if (problem !== undefined || signal.aborted) return problem;
    known.scanEnded();
    // If the gatekeeper is away, a later scan asks again.
    await this.withdrawnClaims.find().catch(() => {});
    return undefined;
  }

  async followHints(): Promise<void> {
    const hinted = this.hints?.take() ?? [];
    const subfolders: string[] = [];
    for (let at = 0; at < hinted.length && !this.parts.signal.aborted; at += CHUNK) {
      if (at > 0) await breathe();
      const paths = hinted.slice(at, at + CHUNK);
      if (this.parts.markers) for (const path of paths) this.parts.waiting.markerTouched(path);
      const found = await this.examine(paths, subfolders);
      // An event nearly always means a new version, so asking first would only add a round trip.
      await this.admit(found);
    }
    if (subfolders.length > 0) await this.walk(subfolders, async () => {});
  }

  private async walk(
    folders: string[],
    meanwhile: () => Promise<void>,
    isDue: IsDue = () => true,
  ): Promise<string | undefined> {
    const { signal } = this.parts;
    let found: Found[] = [];
    for (let path = folders.pop(); path !== undefined && !signal.aborted; path = folders.pop()) {
      for await (const names of this.list(path)) {
        if (typeof names === 'string' && path === '') return names;
        if (typeof names === 'string' || signal.aborted) break;
        const candidates = await this.newOrChanged(path, names, isDue);
        found.push(...(await this.examine(candidates, folders)));
        if (found.length >= CHUNK) {
          await this.admit(await this.unclaimed(found), true);
          found = [];
        }
        await breathe();
        // What is held back here would be out of date after other work.
        if (found.length === 0) await meanwhile();
      }
    }
    await this.admit(await this.unclaimed(found));
    return undefined;
  }

  /** The names in chunks, or why there are none. The watcher comes first, so that nothing slips in between. */
  private async *list(path: string): AsyncIterable<string[] | string> {
    const { folder, known } = this.parts;
    known.enter(path);
    if (folder.clock.isOurs) this.hints?.watch(path);
    else if (this.hints) {
      // "." is the folder itself, also where the watch's path is a link.
      const [sight] = await folder.look([path === '' ? '.' : path]);
      if (isSight(sight)) this.hints.watchIfNew(path, sight.version.identity);
    }
    try {
      const parts = folder.listInParts?.(path) ?? [await folder.list(path)];
      // Before other work has the folder listed anew.
      const shortfall = folder.shortfall?.(path);
      for await (const names of parts) {
        for (let at = 0; at < names.length; at += CHUNK) yield names.slice(at, at + CHUNK);
      }
      if (shortfall === undefined) this.unreadable.delete(path);
      else this.unreadable.set(path, shortfall);
    } catch (error) {
      // Only root may read lost+found, at the top of every ext4 mount.
      if (path !== '' && isFault(error, 'missing')) known.forget(path);
      else if (path !== '' && path !== 'lost+found') this.unreadable.set(path, messageOf(error));
      yield messageOf(error);
    }
  }

  private async newOrChanged(parent: string, names: string[], isDue: IsDue): Promise<string[]> {
    const { folder, known } = this.parts;
    const old: { path: string; print: number }[] = [];
    const others: string[] = [];
    for (const name of names) {
      const file = known.listed(parent, name);
      if (file === undefined) others.push(below(parent, name));
      else if (isDue(file, parent, name)) old.push({ path: below(parent, name), print: file.print });
    }
    const now = await folder.prints(old.map(({ path }) => path));
    return [...old.filter(({ print }, index) => print !== now[index]).map(({ path }) => path), ...others];
  }

  /** Gives the files that are new to us, and adds the folders to `subfolders`. */
  private async examine(candidates: string[], subfolders: string[]): Promise<Found[]> {
    const { folder, known, waiting, markers, settings } = this.parts;
    const paths = candidates.filter((path) => !this.isIgnored(path, splitPath(path)[1]) && !folder.isExcluded(path));
    const looks = await folder.look(paths);
    const found: Found[] = [];
    for (const [index, path] of paths.entries()) {
      const sight = looks[index];
      if (sight === undefined) {
        known.forget(path);
        waiting.remove(path);
      } else if (isSight(sight) && sight.type === 'folder') {
        if (known.printOf(path) !== undefined) known.forget(path);
        if (settings.recursive) subfolders.push(path);
      } else if (markers?.isMarker(path)) {
        // A marker is not an arrival.
      } else if (!isSight(sight)) {
        waiting.observeFailure(path);
      } else if (known.printOf(path) !== sight.print) {
        known.forget(path);
        if (waiting.has(path)) waiting.observe(path, sight, folder.clock);
        else found.push({ path, sight });
      }
    }
    return found;
  }

  /** Spares kept files a second settling and deciding. If the gatekeeper is away, the claim will tell. */
  private async unclaimed(found: Found[]): Promise<Found[]> {
    const { context, settings, known } = this.parts;
    if (found.length === 0 || !this.gatekeeperAnswers) return found;
    try {
      const files = found.map(({ path, sight }) => ({ path, version: sight.version }));
      const claimed = await context.gatekeeper.claimed(settings.name, files);
      for (const [index, { path, sight }] of found.entries()) if (claimed[index]) known.remember(path, sight.print);
      return found.filter((_, index) => !claimed[index]);
    } catch {
      this.gatekeeperAnswers = false;
      return found;
    }
  }

  private async admit(found: Found[], areMany = false): Promise<void> {
    const { context, settings, folder, known, waiting } = this.parts;
    const existing: Found[] = [];
    for (const one of found) {
      if (this.firstStart.covers(one.sight, folder.clock)) existing.push(one);
      // A set's files look for each other among the waiting ones.
      else if (areMany && !context.rules.sets) waiting.observeOneOfMany(one.path, one.sight, folder.clock);
      else waiting.observe(one.path, one.sight, folder.clock);
    }
    if (existing.length === 0) return;
    const results = await context.gatekeeper.claim(
      existing.map(({ path, sight }) => ({
        watch: settings.name,
        path,
        version: sight.version,
        source: sourceOf(settings, path),
        decision: { kind: 'ignore' },
      })),
    );
    for (const [index, { path, sight }] of existing.entries()) {
      // 'later' means that an earlier version is on its way, so this one is no part of the first start.
      if (results[index]?.outcome === 'later') waiting.observe(path, sight, folder.clock);
      else known.remember(path, sight.print);
    }
  }
}
