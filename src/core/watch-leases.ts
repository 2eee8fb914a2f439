import { POLL_REST_FACTOR, restByCost, startLoop } from '../base/loop.ts';
import { shareWatches } from '../model/share-watches.ts';
import type { Connection } from '../store/sql.ts';
import { forgetFormerCores, offerWatches, readLeases, takeLeases } from '../store/watch-leases.ts';

// Leases only save work: claims keep a file from going twice when two cores watch. So in doubt, a core watches.

const RENEW_MS = 750;
/** With one more look, a silent core's watches are taken over in under 4 s. */
const LEASE_MS = 3000;
const LONGEST_REST_ALONE_MS = 10_000;

export interface WatchLease {
  /** Resolves when the store has first been asked. */
  asked: Promise<void>;
  isAnothers: boolean;
  withdraw(): void;
}

export interface WatchLeases {
  /** Offers to keep a watch. Cores that give the same key would find the same files. */
  offer(key: string, onChange: () => void): WatchLease;
}

interface Offered {
  key: string;
  tell(isAnothers: boolean): void;
}

/** `member` gives this core's id, while it has one. */
export function startWatchLeases(
  store: Connection,
  member: () => string | undefined,
  onError: (error: unknown) => void,
): WatchLeases & { wake(): void; stop(): Promise<void> } {
  const offered = new Set<Offered>();
  const restAfter = restByCost(POLL_REST_FACTOR, LONGEST_REST_ALONE_MS);
  let hasOffer = false;
  /** No other core offers any of its watches, so a lease that lapses costs nothing. */
  let isAlone = false;

  async function othersWatches(own: string, keys: string[]): Promise<Set<string>> {
    if (!hasOffer) await forgetFormerCores(store);
    const { offers, holders } = await store.transaction(
      (tx) => offerWatches(tx, own, keys, LEASE_MS).then(() => readLeases(tx)),
      { durable: false },
    );
    hasOffer = keys.length > 0;
    isAlone = [...offers].every(([other, theirs]) => other === own || !theirs.some((key) => keys.includes(key)));
    const shared = shareWatches(offers, holders);
    const wanted = keys
      .filter((watch) => shared.get(watch) === own && holders.get(watch) !== own)
      .map((watch) => ({ watch, from: holders.get(watch) }));
    if (wanted.length > 0) {
      const taken = await store.transaction((tx) => takeLeases(tx, own, wanted), { durable: false });
      for (const watch of taken) holders.set(watch, own);
    }
    return new Set(keys.filter((watch) => holders.get(watch) !== own));
  }

  async function renew(): Promise<number> {
    const startedAt = performance.now();
    const own = member();
    const asking = [...offered];
    let others = new Set<string>();
    try {
      if (own !== undefined && (hasOffer || asking.length > 0))
        others = await othersWatches(own, [...new Set(asking.map(({ key }) => key))]);
    } finally {
      for (const { key, tell } of asking) tell(others.has(key));
    }
    const restMs = restAfter(performance.now() - startedAt);
    return isAlone && others.size === 0 ? Math.max(restMs, RENEW_MS) : RENEW_MS;
  }

  const loop = startLoop(RENEW_MS, renew, onError);
  return {
    ...loop,
    offer(key, onChange) {
      let onAsked = (): void => {};
      const lease: WatchLease = {
        asked: new Promise((resolve) => {
          onAsked = resolve;
        }),
        isAnothers: false,
        withdraw() {
          offered.delete(offer);
          loop.wake();
        },
      };
      const offer: Offered = {
        key,
        tell(isAnothers) {
          onAsked();
          if (isAnothers === lease.isAnothers) return;
          lease.isAnothers = isAnothers;
          onChange();
        },
      };
      offered.add(offer);
      loop.wake();
      return lease;
    },
  };
}
