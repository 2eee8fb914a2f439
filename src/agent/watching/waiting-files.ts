import type { WaitingFile } from '../../api/types.ts';
import { formatDuration } from '../../base/format.ts';
import type { Clock, Sight } from '../folders/folder.ts';
import { steadyNow } from '../time.ts';
import { Backlog, type Queued } from './backlog.ts';
import { byAge, oldestFirst } from './oldest-first.ts';
import { contentDueAt, settledAt, stillSince } from './settle.ts';

const NEVER = Number.POSITIVE_INFINITY;
/** Past this many, a scan's settled files go to the backlog. */
const MOST_IN_FULL = 2000;

/** A file between notice and claim. Times are steady ones. */
export interface Waiting {
  path: string;
  isFile: boolean;
  size: number;
  mtimeMs: number;
  print: number;
  since: number;
  stillSince: number;
  /** When to look at it next. */
  dueAt: number;
  waitsFor: WaitingFile['waitsFor'];
  detail: string | undefined;
  isStuck: boolean;
}

export class WaitingFiles {
  /** No file is due before this. */
  nextDueAt = NEVER;
  private readonly files = new Map<string, Waiting>();
  private readonly byMarker = new Map<string, Set<string>>();
  private readonly settleMs: number;
  private newcomers: Waiting[] = [];
  private readonly backlog = new Backlog();
  private backlogSince = 0;
  private lastOfBacklog: Queued | undefined;

  constructor(settleMs: number) {
    this.settleMs = settleMs;
  }

  get size(): number {
    return this.files.size + this.backlog.size;
  }

  get hasBacklog(): boolean {
    return this.backlog.size > 0;
  }

  /** Those that have waited longest come first. */
  *all(): Iterable<Waiting> {
    yield* this.files.values();
    for (const file of this.backlog.all()) yield this.inFull(file);
  }

  has(path: string): boolean {
    return this.files.has(path);
  }

  /** Takes in a new file, or starts the wait again for one that has changed. */
  observe(path: string, sight: Sight, clock: Clock): void {
    const before = this.files.get(path);
    if (before?.print === sight.print) return;
    const now = steadyNow();
    const file = before ?? this.add(path, now);
    file.isFile = sight.type === 'file';
    file.size = sight.size;
    file.mtimeMs = sight.mtimeMs;
    file.print = sight.print;
    file.stillSince = before ? now : stillSince(sight, clock, { steady: now, wall: Date.now() });
    const settled = settledAt(sight, file.stillSince, this.settleMs, clock);
    const filled = contentDueAt(sight, file.stillSince);
    if (filled > Math.max(settled, now)) this.postpone(file, 'content', filled);
    else this.postpone(file, 'settle', settled);
    if (!before && file.waitsFor === 'settle') this.newcomers.push(file);
  }

  /** As `observe`, for a new file that a scan has found. There may be a million. */
  observeOneOfMany(path: string, sight: Sight, clock: Clock): void {
    const { type, size, mtimeMs, print } = sight;
    if (this.files.size >= MOST_IN_FULL && clock.isOurs && type === 'file') {
      const now = steadyNow();
      const still = stillSince(sight, clock, { steady: now, wall: Date.now() });
      if (Math.max(settledAt(sight, still, this.settleMs, clock), contentDueAt(sight, still)) <= now) {
        if (!this.hasBacklog) this.backlogSince = now;
        this.backlog.add({ path, size, mtimeMs, print });
        this.nextDueAt = Math.min(this.nextDueAt, now);
        return;
      }
    }
    this.observe(path, sight, clock);
  }

  /** Before a scan, which will find these files again. */
  forgetBacklog(): void {
    this.backlog.clear();
  }

  /** For a name that cannot even be looked at. */
  observeFailure(path: string): void {
    const now = steadyNow();
    if (!this.files.has(path)) this.postpone(this.add(path, now), 'settle', now);
  }

  /** Ends a group of files that were found together: none of them settles before an older one. */
  async keepOrder(): Promise<void> {
    const now = steadyNow();
    let latest = now;
    if (this.newcomers.some((file) => file.dueAt > now)) {
      for (const file of await oldestFirst(this.newcomers)) {
        if (file.waitsFor !== 'settle') continue;
        latest = Math.max(latest, file.dueAt);
        file.dueAt = latest;
      }
    }
    this.newcomers = [];
  }

  postpone(file: Waiting, waitsFor: Waiting['waitsFor'], dueAt: number, detail?: string): void {
    file.waitsFor = waitsFor;
    file.dueAt = dueAt;
    file.detail = detail;
    if (dueAt < this.nextDueAt) this.nextDueAt = dueAt;
  }

  /** It is not polled: an event on the marker, or a scan, makes it due. */
  awaitMarker(file: Waiting, marker: string, detail: string): void {
    this.postpone(file, 'marker', NEVER, detail);
    this.byMarker.set(marker, (this.byMarker.get(marker) ?? new Set<string>()).add(file.path));
  }

  markerTouched(marker: string): void {
    for (const path of this.byMarker.get(marker) ?? []) {
      const file = this.files.get(path);
      if (file?.waitsFor === 'marker') this.postpone(file, 'marker', steadyNow(), file.detail);
    }
    this.byMarker.delete(marker);
  }

  recheckMarkers(): void {
    for (const marker of this.byMarker.keys()) this.markerTouched(marker);
  }

  remove(path: string): void {
    this.files.delete(path);
  }

  /** Oldest first, some at a time. The caller postpones or removes each, or breaks off and calls `postponeDue`. */
  async *takeDue(): AsyncGenerator<Waiting[]> {
    const due = await this.dueInFull();
    // What has left the backlog is older than its rest. It goes first, or each failed try would bring more out.
    const left = this.lastOfBacklog;
    if (left && this.hasBacklog) yield takeUpTo(due, left);
    while (this.hasBacklog) {
      const queued = this.backlog.takeOldest();
      this.lastOfBacklog = queued.at(-1) as Queued;
      const files = queued.filter(({ path }) => !this.files.has(path)).map((file) => this.inFull(file));
      for (const file of files) this.files.set(file.path, file);
      yield takeUpTo(due, this.lastOfBacklog).concat(files).sort(byAge);
    }
    this.lastOfBacklog = undefined;
    if (due.length > 0) yield due;
  }

  /** All that are due wait for the gatekeeper. */
  postponeDue(now: number, detail: string): void {
    for (const file of this.files.values()) if (file.dueAt <= now) this.postpone(file, 'gatekeeper', now, detail);
  }

  private async dueInFull(): Promise<Waiting[]> {
    const now = steadyNow();
    if (now < this.nextDueAt) return [];
    const due: Waiting[] = [];
    let next = NEVER;
    for (const file of this.files.values()) {
      if (file.dueAt <= now) due.push(file);
      else if (file.dueAt < next) next = file.dueAt;
    }
    // In a flood one file or another is due every millisecond, and this walk is too long to make that often.
    this.nextDueAt = Math.max(next, now + Math.min(Math.floor((this.files.size - due.length) / 20), 250));
    return oldestFirst(due);
  }

  describe(file: Waiting): WaitingFile {
    const { path, size, waitsFor } = file;
    const phrases: Record<Waiting['waitsFor'], string> = {
      settle: `to be unchanged for ${formatDuration(this.settleMs)}`,
      content: 'content, as it is new and empty',
      writer: 'its writer to close it',
      marker: 'its marker',
      gatekeeper: 'the gatekeeper',
      access: 'access',
    };
    return {
      path,
      size,
      waitsFor,
      since: Date.now() - (steadyNow() - file.since),
      detail: file.detail ?? phrases[waitsFor],
    };
  }

  private inFull({ path, size, mtimeMs, print }: Queued): Waiting {
    return Object.assign(newFile(path, this.backlogSince), { isFile: true, size, mtimeMs, print });
  }

  private add(path: string, now: number): Waiting {
    const file = newFile(path, now);
    this.files.set(path, file);
    return file;
  }
}

/** Takes from a sorted list those that are no newer than `last`. */
function takeUpTo(files: Waiting[], last: Queued): Waiting[] {
  const newer = files.findIndex((file) => file.path !== last.path && byAge(file, last) > 0);
  return files.splice(0, newer < 0 ? files.length : newer);
}

function newFile(path: string, now: number): Waiting {
  return {
    path,
    isFile: false,
    size: 0,
    mtimeMs: 0,
    print: -1,
    since: now,
    stillSince: now,
    dueAt: now,
    waitsFor: 'settle',
    detail: undefined,
    isStuck: false,
  };
}
