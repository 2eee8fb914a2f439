/** The store's and the core's own time-outs are shorter, so a call that takes this long will never end. */
const HUNG_MS = 300_000;

/**
 * Calls `feed` four times in each `limitMs`, while the program runs and its `check` comes back. What the check finds
 * does not count: a restart would not mend a database that is away.
 */
export function feedWatchdog(limitMs: number, check: () => Promise<unknown>, feed: () => void): void {
  let askedAt: number | undefined;
  setInterval(() => {
    if (askedAt === undefined) {
      askedAt = performance.now();
      const answered = (): void => {
        askedAt = undefined;
      };
      check().then(answered, answered);
    }
    if (performance.now() - askedAt < HUNG_MS) feed();
  }, limitMs / 4).unref();
}
