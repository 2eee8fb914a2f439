import type { Note, Progress, StepRecord } from '../../api/types.ts';
import type { Log } from '../../base/log.ts';
import type { Attachment } from '../../model/attachment.ts';
import { type Cursor, type Leftover, readCursor } from '../../model/cursor.ts';
import type { Settings } from '../../model/settings.ts';
import type { Location, NewEvent } from '../../model/work.ts';
import type { RunRequest, Spec } from '../../store/entry.ts';
import type { Saved } from '../../store/record-runs.ts';
import type { Store } from '../../store/sql.ts';
import type { TakenRow } from '../../store/take-next.ts';
import type { Custody } from '../custody/custody.ts';
import type { Lease } from '../lease.ts';
import type { Partners, Reached } from '../partners/partners.ts';
import type { Recorder } from './recorder.ts';
import { Interrupted } from './stops.ts';

export interface RunContext {
  store: Store;
  settings: () => Settings;
  log: Log;
  partners: Partners;
  recorder: Recorder;
  custody: Custody;
  lease: Lease;
  /** Whether a shutdown wants no further step to start. */
  stopsBetweenSteps(): boolean;
  /** It has queued a Process, or raised an event. */
  wake(): void;
  /** Custody may hold a file that is no longer needed. */
  onRelease(): void;
  onDelivery(sinceArrivalMs: number): void;
  onError(error: unknown): void;
}

/** One attempt at one entry, from when it is taken until it ends or goes back to the queue. */
export class Run {
  readonly row: TakenRow;
  readonly context: RunContext;
  readonly signal: AbortSignal;
  readonly spec: Spec;
  readonly cursor: Cursor;
  readonly steps: StepRecord[];
  /** These two are stored with its outcome. */
  readonly notes: Note[] = [];
  readonly events: NewEvent[] = [];
  /** Failed tries since a step last finished. */
  attempts: number;
  request: RunRequest | undefined;
  progress: Omit<Progress, 'number'> | undefined;
  /** A user's command runs, which a gentle stop lets finish. */
  inCommand = false;
  /** The file has left the watch. */
  released = false;
  /** This run has asked the partner for the arrival. */
  fetchedArrival = false;
  /** For a rule with `attach`. */
  attachment: Attachment | undefined;
  /** Grows with every chunk and every save. */
  headway = 0;

  constructor(row: TakenRow, context: RunContext, signal: AbortSignal) {
    this.row = row;
    this.context = context;
    this.signal = signal;
    this.spec = JSON.parse(row.spec) as Spec;
    this.cursor = readCursor(row.cursor, row.generation - 1);
    this.steps = row.steps === null ? [] : (JSON.parse(row.steps) as StepRecord[]);
    this.attempts = row.attempts;
    this.request = row.request ?? undefined;
    for (let generation = (this.cursor.settled ?? 0) + 1; generation < row.generation; generation++) {
      this.cursor.crashed = [...(this.cursor.crashed ?? []), generation];
    }
    this.cursor.settled = row.generation - 1;
  }

  /** Names a step's work the same in every attempt, and no other work. Safe as a file name. */
  keyOf(part: string | number): string {
    const { nonce } = this.row;
    return [this.localKeyOf(part), nonce, this.cursor.edition].filter(Boolean).join('-');
  }

  /** For temporary files on this host. A restored store may give the same again. */
  localKeyOf(part: string | number): string {
    return `${this.context.store.id}-${this.row.number}-${part}`;
  }

  /** Like `keyOf`, but an operator's retry is new work. */
  roundKeyOf(index: number): string {
    return this.keyOf(`${this.cursor.round ?? 0}-${index}`);
  }

  reach(location: Location): Promise<Reached> {
    return this.context.partners.reach(location, this.attempts > 0);
  }

  /** In the cursor, so that the save which forgets a copy remembers its file. */
  leave(leftover: Leftover): void {
    this.cursor.leftovers = [...(this.cursor.leftovers ?? []), leftover];
  }

  /** Durable when it resolves. Throws LeaseLost. */
  save(): Promise<void> {
    this.headway++;
    return this.context.recorder.save(this);
  }

  snapshot(): Saved {
    const { number, generation } = this.row;
    const steps = this.steps.length > 0 ? JSON.stringify(this.steps) : null;
    return { number, generation, cursor: JSON.stringify(this.cursor), steps };
  }

  finishStep(index: number, code: number, record?: StepRecord): void {
    if (record) this.steps.push(record);
    this.cursor.codes[index] = code;
    this.cursor.startedIn = undefined;
    this.attempts = 0;
  }

  note(kind: Note['kind'], text: string): void {
    this.notes.push({ time: Date.now(), kind, text });
  }

  throwIfAskedToStop(): void {
    this.signal.throwIfAborted();
    if (this.request !== undefined || this.context.stopsBetweenSteps()) throw new Interrupted();
  }
}
