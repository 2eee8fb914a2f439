/** The watches that each core could keep, by the core's id. */
export type Offers = Map<string, string[]>;

/**
 * Which core is to hold each watch. A watch stays where it is unless its holder no longer offers it, or holds two more
 * than another core that does. Every core works this out for itself, and comes to the same result.
 */
export function shareWatches(offers: Offers, holders: Map<string, string>): Map<string, string> {
  const candidates = new Map<string, string[]>();
  for (const core of [...offers.keys()].sort()) {
    for (const watch of offers.get(core) ?? []) candidates.set(watch, [...(candidates.get(watch) ?? []), core]);
  }
  const shared = new Map<string, string>();
  const loads = new Map<string, number>();
  const loadOf = (core: string): number => loads.get(core) ?? 0;
  const idlest = (watch: string): string =>
    (candidates.get(watch) as string[]).reduce((best, core) => (loadOf(core) < loadOf(best) ? core : best));
  function give(watch: string, core: string): void {
    const before = shared.get(watch);
    if (before !== undefined) loads.set(before, loadOf(before) - 1);
    loads.set(core, loadOf(core) + 1);
    shared.set(watch, core);
  }

  const watches = [...candidates.keys()].sort();
  for (const watch of watches) {
    const holder = holders.get(watch);
    if (holder !== undefined && candidates.get(watch)?.includes(holder)) give(watch, holder);
  }
  for (const watch of watches) if (!shared.has(watch)) give(watch, idlest(watch));
  for (const watch of watches) {
    const other = idlest(watch);
    if (loadOf(shared.get(watch) as string) >= loadOf(other) + 2) give(watch, other);
  }
  return shared;
}
