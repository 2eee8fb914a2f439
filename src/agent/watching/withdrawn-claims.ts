import { restByCost } from '../../base/loop.ts';
import { below, isSight } from '../folders/folder.ts';
import { breathe, steadyNow } from '../time.ts';
import type { KnownFile } from './known-files.ts';
import { Rota } from './rota.ts';
import type { WatchParts } from './watch-parts.ts';

const CHUNK = 250;
/** Unless asking is slow, a small watch is asked about in full after each scan, and 100,000 kept files in about an hour. */
const FILES_A_SECOND = 30;
const REST_FACTOR = 50;
const LONGEST_REST_MS = 60_000;

/**
 * The core withdraws a claim when it finds the file gone, yet the file may be back with the very same stamp, as
 * after a mount was away for a moment. So the gatekeeper is asked about the known files in turn.
 */
export class WithdrawnClaims {
  private readonly parts: WatchParts;
  private readonly rota = new Rota();
  private readonly restAfter = restByCost(REST_FACTOR, LONGEST_REST_MS);
  private lastAt = steadyNow();
  private restUntil = 0;
  private chosen: string[] = [];

  constructor(parts: WatchParts) {
    this.parts = parts;
  }

  /** Gives a function for a scan to call with each known file that it lists. */
  chooser(): (file: KnownFile, folder: string, name: string) => void {
    const { settings, known } = this.parts;
    const now = steadyNow();
    this.chosen = [];
    if (now < this.restUntil || known.size === 0) return () => {};
    const count = Math.max((Math.min(now - this.lastAt, settings.scanIntervalMs) / 1000) * FILES_A_SECOND, CHUNK);
    const isDue = this.rota.next(count / known.size);
    this.lastAt = now;
    return (file, folder, name) => {
      if (file.isClaimed && isDue(file)) this.chosen.push(below(folder, name));
    };
  }

  /** Those of the chosen files that have no claim wait again. */
  async find(): Promise<void> {
    if (this.chosen.length === 0) return;
    const startedAt = steadyNow();
    while (this.chosen.length > 0) {
      await this.ask(this.chosen.splice(-CHUNK));
      await breathe();
    }
    this.restUntil = steadyNow() + this.restAfter(steadyNow() - startedAt);
  }

  private async ask(paths: string[]): Promise<void> {
    const { settings, context, folder, known, waiting } = this.parts;
    const looks = await folder.look(paths);
    const files = paths.flatMap((path, index) => {
      const sight = looks[index];
      // One that has changed is the scan's business.
      return isSight(sight) && sight.type === 'file' && sight.print === known.printOf(path) ? [{ path, sight }] : [];
    });
    if (files.length === 0) return;
    const versions = files.map(({ path, sight }) => ({ path, version: sight.version }));
    const claimed = await context.gatekeeper.claimed(settings.name, versions);
    for (const [index, { path, sight }] of files.entries()) {
      if (claimed[index]) continue;
      known.forget(path);
      waiting.observe(path, sight, folder.clock);
    }
  }
}
