import { restByCost } from '../../base/loop.ts';

/** Scans that are asked for take at most a fifth of the time. */
const REST_FACTOR = 4;
const SHORTEST_REST_MS = 100;
/** A short `scanInterval` must not let the scans of a slow share keep its files from being delivered. */
const SHARE_REST_FACTOR = 8;
const LONGEST_SHARE_REST_MS = 10_000;

/** When a watch is scanned next. Times are steady ones. */
export class ScanTimes {
  dueAt = 0;
  /** The next scan expects to find files, so later ones must not overtake them. */
  leads = true;
  /** Of the last scan that got through. */
  lastBegan = -1;
  private restUntil = 0;
  private readonly restOnShare = restByCost(SHARE_REST_FACTOR, LONGEST_SHARE_REST_MS);

  /** For a folder of which nothing is known any more. */
  startOver(at = 0): void {
    this.dueAt = at;
    this.leads = true;
  }

  afterRest(): void {
    this.dueAt = Math.min(this.dueAt, this.restUntil);
  }

  /** Gives whether this one leads. */
  begin(): boolean {
    const { leads } = this;
    this.dueAt = Number.POSITIVE_INFINITY;
    this.leads = false;
    return leads;
  }

  end(began: number, now: number, intervalMs: number, isShared: boolean): void {
    this.lastBegan = began;
    this.restUntil = now + Math.max(REST_FACTOR * (now - began), SHORTEST_REST_MS);
    const byClock = now + Math.max(intervalMs, isShared ? this.restOnShare(now - began) : 0);
    this.dueAt = Math.min(Math.max(this.dueAt, this.restUntil), byClock);
  }
}
