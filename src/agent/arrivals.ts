import type { Gatekeeper } from '../core/gatekeeper.ts';

export async function* arrivedPaths(
  gatekeeper: Gatekeeper,
  watch: string,
  from: number,
  to: number,
): AsyncIterable<string> {
  let after: number | undefined;
  do {
    const page = await gatekeeper.arrivals(watch, from, to, after);
    for (const { path } of page) yield path;
    after = page.at(-1)?.number;
  } while (after !== undefined);
}
