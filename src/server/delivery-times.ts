const BOUNDS_SECONDS = [
  0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600, 14_400, 86_400,
];

/** Counts the times from arrival to delivery. It is filled from the start, long before /metrics loads its library. */
export interface DeliveryTimes {
  observe(ms: number): void;
  /** Each bucket counts the times up to its bound; the last bound is Infinity. */
  read(): { buckets: { seconds: number; count: number }[]; sumSeconds: number };
}

export function createDeliveryTimes(): DeliveryTimes {
  const buckets = [...BOUNDS_SECONDS, Number.POSITIVE_INFINITY].map((seconds) => ({ seconds, count: 0 }));
  let sumSeconds = 0;
  return {
    observe(ms) {
      const seconds = Math.max(0, ms) / 1000;
      sumSeconds += seconds;
      for (const bucket of buckets) if (seconds <= bucket.seconds) bucket.count++;
    },
    read: () => ({ buckets: buckets.map((bucket) => ({ ...bucket })), sumSeconds }),
  };
}
