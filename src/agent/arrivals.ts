import type { Gatekeeper } from '../core/gatekeeper.ts';
import { breathe } from './time.ts';

/** Each arrival in a watch in a span of time, beginning after the one numbered `after`. */
export async function* eachArrival(
  gatekeeper: Gatekeeper,
  watch: string,
  { from, to = Number.MAX_SAFE_INTEGER, after }: { from: number; to?: number; after?: number },
): AsyncIterable<{ number: number; path: string }> {
  do {
    const page = await gatekeeper.arrivals(watch, from, to, after);
    yield* page;
    after = page.at(-1)?.number;
    await breathe();
  } while (after !== undefined);
}
