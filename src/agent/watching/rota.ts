import type { KnownFile } from './known-files.ts';

/** Goes round the known files, a share of them in each scan. */
export class Rota {
  private from = 0;

  /** Tells which files' turn it is. `share` is from 0 to 1; more means all. */
  next(share: number): (file: KnownFile) => boolean {
    if (share >= 1) return () => true;
    const { from } = this;
    this.from = (from + share) % 1;
    return ({ place }) => (place - from + 1) % 1 < share;
  }
}
