import type { WatchSettings } from '../../model/settings.ts';

/** Rules that take from the same watches share one such set, so that nothing grows with watches times rules. */
export type Sources = ReadonlySet<WatchSettings>;

/** Which watches put files into which. */
export class Flows {
  readonly #into = new Map<Sources, Set<WatchSettings>>();
  readonly #setsOf = new Map<WatchSettings, Sources[]>();

  add(from: Sources, into: WatchSettings): void {
    if (!this.#into.has(from)) {
      this.#into.set(from, new Set());
      for (const watch of from) {
        if (!this.#setsOf.has(watch)) this.#setsOf.set(watch, []);
        this.#setsOf.get(watch)?.push(from);
      }
    }
    this.#into.get(from)?.add(into);
  }

  /** The first of `wanted` that a file in `start` can get to, which may be `start` itself. */
  firstReached(start: WatchSettings, wanted: Sources): WatchSettings | undefined {
    const reached = new Set([start]);
    const followed = new Set<Sources>();
    for (const watch of reached) {
      if (wanted.has(watch)) return watch;
      for (const from of this.#setsOf.get(watch) ?? []) {
        if (followed.has(from)) continue;
        followed.add(from);
        for (const next of this.#into.get(from) ?? []) reached.add(next);
      }
    }
    return undefined;
  }
}
