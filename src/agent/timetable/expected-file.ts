import type { ExpectStatus } from '../../api/types.ts';
import { compileGlob } from '../../base/glob.ts';
import type { ExpectSettings } from '../../model/settings.ts';
import type { NewEvent } from '../../model/work.ts';
import { eachArrival } from '../arrivals.ts';
import { type AgentContext, keyOf } from '../context.ts';
import { splitPath } from '../folders/folder.ts';
import type { Progress, Source } from '../source.ts';
import { steadyNow } from '../time.ts';
import { type Bookmark, isFarAhead, openBookmark, type Standing, TICK_MS } from './bookmark.ts';
import { compileSlots, type Slots } from './slots.ts';

/** After a long stop, only this many deadlines are judged, the latest. */
const MOST_DEADLINES = 100;
/** How long the verdict waits for a watch that is still scanning or settling, beyond `settle`. */
const PATIENCE_MS = 60_000;
const STATUS_EVERY_MS = 2000;

/** What an expected file needs of its watch. */
export interface Lookout {
  longestSettleMs: number;
  /** Whether such a file may be in the folder since before `since`, a steady time, and about to be claimed. */
  mayYetBring(matches: (path: string) => boolean, since: number): boolean;
}

/** Raises FileMissing for each deadline that passes without its file. */
export class ExpectedFile implements Source {
  private readonly settings: ExpectSettings;
  private readonly context: AgentContext;
  private readonly lookout: () => Lookout | undefined;
  private readonly slots: Slots;
  private readonly bookmark: Bookmark;
  private readonly matches: (path: string) => boolean;
  private place: Standing | undefined;
  private deadline: number;
  /** For `status`: what has been seen of the arrivals since the last verdict. */
  private seen: { from: number; after?: number; hasArrived?: boolean; nextLookAt: number } = { from: 0, nextLookAt: 0 };
  private waitingSince: number | undefined;

  constructor(settings: ExpectSettings, context: AgentContext, lookout: () => Lookout | undefined) {
    const { name, by, timezone, file, holidays } = settings;
    this.settings = settings;
    this.context = context;
    this.lookout = lookout;
    this.slots = compileSlots(by, timezone, holidays);
    this.bookmark = openBookmark(`expect:${name}`, `${by} ${timezone ?? ''}`, this.slots, context);
    const glob = compileGlob(file);
    this.matches = file.includes('/') ? glob : (path) => glob(splitPath(path)[1]);
    this.deadline = this.slots.after(Date.now());
  }

  status(): ExpectStatus {
    const { name, watch, file } = this.settings;
    const missed = this.place?.missed;
    if (missed !== undefined) return { name, watch, file, state: 'late', dueAt: missed };
    return { name, watch, file, state: this.seen.hasArrived ? 'arrived' : 'due', dueAt: this.deadline };
  }

  async pass(): Promise<Progress> {
    const { waitingSince } = this;
    // If the gatekeeper is away, the watch could not hand over its files either, and the wait starts again.
    this.waitingSince = undefined;
    if (!this.place || isFarAhead(this.place) || Date.now() > this.deadline) {
      // Another agent may have judged it.
      const place = await this.bookmark.read();
      this.goTo(place);
      if (Date.now() > this.deadline && !(await this.judge(place, waitingSince ?? steadyNow()))) {
        return { waitMs: 200, isBehind: true };
      }
    }
    if (steadyNow() >= this.seen.nextLookAt) await this.refreshStatus();
    return { waitMs: Math.min(this.deadline + 1 - Date.now(), TICK_MS) };
  }

  private goTo(place: Standing): void {
    this.place = place;
    this.deadline = this.slots.after(place.through);
    this.seen = { from: this.opensAt(this.deadline), after: place.used, nextLookAt: 0 };
  }

  private opensAt(deadline: number): number {
    if (!Number.isFinite(deadline)) return 0;
    const { withinMs } = this.settings;
    return withinMs === undefined ? this.slots.upTo(deadline - 1) + 1 : deadline - withinMs;
  }

  /** False if it is too early to say. */
  private async judge({ used }: Standing, since: number): Promise<boolean> {
    const last = this.slots.upTo(Date.now() - 1);
    const unmet: number[] = [];
    for (let due = last, n = 0; due >= this.deadline && n < MOST_DEADLINES; due = this.slots.upTo(due - 1), n++) {
      if ((await this.find({ from: this.opensAt(due), to: due, after: used }, 1)).length === 0) unmet.unshift(due);
    }
    if (unmet.length > 0) {
      const watch = this.lookout();
      const isPatient = watch && steadyNow() < since + watch.longestSettleMs + PATIENCE_MS;
      if (isPatient && watch.mayYetBring(this.matches, since)) {
        this.waitingSince = since;
        return false;
      }
      // A file that came while no agent ran, or was still settling, is claimed after its deadline. It counts once.
      const found = await this.find({ from: last + 1, after: used }, unmet.length);
      unmet.splice(0, found.length);
      used = found.at(-1) ?? used;
    }
    const place = { through: last, used, missed: unmet.at(-1) };
    const events = unmet.map((due) => this.fileMissing(due));
    await this.context.gatekeeper.raise(events, this.bookmark.markFor(place));
    this.goTo(place);
    return true;
  }

  /** The numbers of the first `most` arrivals that match. */
  private async find(span: Parameters<typeof eachArrival>[2], most: number): Promise<number[]> {
    const numbers: number[] = [];
    for await (const { number, path } of eachArrival(this.context.gatekeeper, this.settings.watch, span)) {
      if (this.matches(path) && numbers.push(number) === most) break;
    }
    return numbers;
  }

  private async refreshStatus(): Promise<void> {
    const { seen, place } = this;
    if (!place || seen.hasArrived) return;
    const isLate = place.missed !== undefined;
    const span = { from: isLate ? place.through + 1 : seen.from, after: seen.after };
    seen.nextLookAt = steadyNow() + STATUS_EVERY_MS;
    for await (const { number, path } of eachArrival(this.context.gatekeeper, this.settings.watch, span)) {
      if (!this.matches(path)) seen.after = number;
      else if (isLate) {
        place.missed = undefined;
        return this.refreshStatus();
      } else {
        seen.hasArrived = true;
        return;
      }
    }
  }

  private fileMissing(due: number): NewEvent {
    const { name, watch, file } = this.settings;
    const { format } = this.slots.zone;
    return {
      title: 'FileMissing',
      contents: `The expected file ${name} was due by ${format(due)}. No ${file} has arrived in the watch ${watch} since ${format(this.opensAt(due))}.`,
      fields: { expect: name, watch, pattern: file, dueAt: new Date(due).toISOString() },
      source: 'dropgate',
      fault: true,
      key: keyOf('missing', name, due),
    };
  }
}
