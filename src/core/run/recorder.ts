import { batched } from '../../base/batch.ts';
import { isFault } from '../../base/fault.ts';
import { pause } from '../../base/loop.ts';
import { type Ending, endRuns, lockForEndings, type Saved, saveCursors } from '../../store/record-runs.ts';
import type { Store } from '../../store/sql.ts';
import { type LastWriter, lastWriters } from '../../store/targets.ts';
import { LeaseLost } from './stops.ts';

const LONGEST_WAIT_MS = 1000;
/** With larger ones all slots fall into step, and the file threads stand idle while the store is written. */
const LARGEST_BATCH = 256;

interface Saveable {
  row: { number: number };
  snapshot(): Saved;
}

export interface Recorder {
  save(run: Saveable): Promise<void>;
  /** False if the entry was no longer this core's. */
  end(ending: Ending): Promise<boolean>;
  /** The entries that last wrote a target, and the names that are nearly the same. */
  lastWriters(target: string): Promise<LastWriter[]>;
}

type Write = { run: Saveable } | { ending: Ending };

/** Commits the progress of all runs in groups. While the store is away or full it waits, and so does the work. */
export function createRecorder(store: Store, closing: AbortSignal, onError: (error: unknown) => void): Recorder {
  const write = batched(async (writes: Write[]) => {
    const runs = new Set(writes.flatMap((item) => ('run' in item ? item.run : [])));
    const saves = [...runs].map((run) => run.snapshot());
    const endings = writes.flatMap((item) => ('ending' in item ? item.ending : []));
    // An ending that a power cut takes back is simply reached again. A database server can lose one alone.
    const durable = saves.length > 0 || store.dialect === 'postgres';
    for (let tries = 0; ; tries++) {
      try {
        const [saved, ended] = await store.transaction(
          async (tx) => {
            await lockForEndings(tx, endings);
            return [await saveCursors(tx, saves), await endRuns(tx, endings)] as const;
          },
          { durable, oneBatch: true },
        );
        return writes.map((item) => ({
          own: 'run' in item ? saved.has(item.run.row.number) : ended.has(item.ending.number),
          repeated: tries > 0,
        }));
      } catch (error) {
        if (!isFault(error)) throw error;
        onError(error);
        await pause(Math.min(50 * 2 ** tries, LONGEST_WAIT_MS), closing);
        if (closing.aborted) throw new LeaseLost();
      }
    }
  }, LARGEST_BATCH);

  return {
    async save(run) {
      const { own, repeated } = await write({ run });
      if (!own) throw new LeaseLost(repeated);
    },
    lastWriters: batched((targets: string[]) => lastWriters(store, targets)),
    end: async (ending) => (await write({ ending })).own,
  };
}
