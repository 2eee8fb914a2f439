import type { BigIntStats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { clip } from '../../base/clip.ts';
import { type Fault, isFault, systemFault } from '../../base/fault.ts';
import { type Noticing, noticeChanges } from '../../base/notice-changes.ts';
import type { FollowSettings } from '../../model/settings.ts';
import type { NewEvent } from '../../model/work.ts';
import { eventLimits } from '../../store/add-events.ts';
import { type AgentContext, keyOf } from '../context.ts';
import type { Progress, Source } from '../source.ts';
import { steadyNow } from '../time.ts';
import { compilePatterns, type Finished, findEvents, type LoggedEvent, type Patterns } from './find-events.ts';
import { encodingOf, endsLine, linesOf } from './lines.ts';
import { type LogFile, openLog } from './log-file.ts';
import { holds, type Position, PRINT_BYTES, type Spot, spotAt, spotOf } from './position.ts';
import { isRewritten } from './rewritten.ts';
import { hasSuccessor, learnNumbering, openAtSpot, openNext, relativesOf, targetOf } from './rotation.ts';

const POLL_MS = 250;
/** While changes are noticed, looking is only for what gives no event, such as a write from another host. */
const IDLE_POLL_MS = 3000;
/** Twice what an event may hold. */
const BLOCK = 128 * 1024;
const MOST_ENDS = 8;

export interface Patience {
  /** A stack trace, or a rotated file, is complete when nothing has been added for this long. */
  eventMs: number;
  /** The same for a line that lacks its break. */
  lineMs: number;
}

/** What stands under the log's own name. */
type Live = { inode: string; isEmpty: boolean; stats: BigIntStats } | undefined;

/** What comes of one look at the log. */
interface Step {
  position: Position;
  events?: NewEvent[];
  /** 'more': there is more to read at once. 'waiting': time alone may complete something. */
  state: 'more' | 'waiting' | 'idle';
}

/** Turns a log file into events. The stored position is the truth, so restarts and a second agent repeat nothing. */
export class FollowedFile implements Source {
  private readonly settings: FollowSettings;
  private readonly context: AgentContext;
  private readonly patience: Patience;
  private readonly patterns: Patterns;
  private readonly key: string;
  /** Kept open, so that its last lines can be read even if it is deleted or moved to another folder. */
  private held: { file: LogFile; generation: number } | undefined;
  private growth = { stamp: '', at: 0 };
  private idleStamp: string | undefined;
  /** In a file that was made of zeros, where the next text will come. */
  private padding: number | undefined;
  private noticing: Noticing | undefined;

  constructor(settings: FollowSettings, context: AgentContext, patience: Patience = { eventMs: 1000, lineMs: 5000 }) {
    this.settings = settings;
    this.context = context;
    this.patience = patience;
    this.patterns = compilePatterns(settings);
    this.key = `follow:${context.node}:${settings.name}`;
  }

  wakeBy(wake: () => void): void {
    if (!this.context.once) this.noticing = noticeChanges([this.settings.path], wake);
  }

  async pass(): Promise<Progress> {
    const { gatekeeper } = this.context;
    const { path } = this.settings;
    const live = await stat(path, { bigint: true }).catch((error) => systemFault(error, `read ${path}`) as Fault);
    const problem = live instanceof Error ? live.message : undefined;
    const liveStamp = live instanceof Error ? problem : `${live.ino}:${live.size}:${live.ctimeNs}`;
    const stamp = `${liveStamp}:${await this.heldStamp().catch(String)}`;
    if (stamp === this.idleStamp) {
      const isNoticed = this.noticing?.works && !problem && this.padding === undefined;
      return { waitMs: isNoticed ? IDLE_POLL_MS : POLL_MS, problem };
    }

    const stored = await gatekeeper.readMark(this.key);
    const before: Position | undefined = stored === undefined ? undefined : JSON.parse(stored);
    let step: Step;
    try {
      const seen =
        live instanceof Error ? undefined : { inode: String(live.ino), isEmpty: live.size === 0n, stats: live };
      step = before?.path === path ? await this.advance(before, seen) : await this.begin(before);
    } catch (error) {
      await this.release();
      if (!isFault(error)) throw error;
      return { waitMs: 4 * POLL_MS, problem: error.message };
    }
    const value = JSON.stringify(step.position);
    if (value !== stored) await gatekeeper.raise(step.events ?? [], { key: this.key, value });
    this.idleStamp = step.state === 'idle' ? stamp : undefined;
    return { waitMs: step.state === 'more' ? 0 : POLL_MS, isBehind: step.state !== 'idle', problem };
  }

  async close(): Promise<void> {
    this.noticing?.stop();
    await this.release();
  }

  private async heldStamp(): Promise<string> {
    const file = this.held?.file;
    // A write through mapped memory changes neither the size nor, at once, the times.
    const next = this.padding === undefined ? undefined : await file?.read(this.padding, 4);
    return `${(await file?.stat())?.size}:${next?.toString('hex')}`;
  }

  private async release(): Promise<void> {
    const { held } = this;
    this.held = undefined;
    await held?.file.close();
  }

  private async begin(before: Position | undefined): Promise<Step> {
    const { path, from } = this.settings;
    const doneUpTo =
      (await relativesOf({ path, isNumbered: true })).findLast(({ isRotated }) => isRotated)?.mtimeMs ?? 0;
    const position: Position = { path, generation: (before?.generation ?? 0) + 1, doneUpTo, ends: [] };
    const file = await openLog(path);
    await this.hold(file, position);
    if (!file) return { position, state: 'more' };
    const { size, mtimeMs } = await file.stat();
    const seen = { size: Math.min(size, await file.written(size)), mtimeMs: Math.floor(mtimeMs) };
    const spot = from === 'end' && seen.size > 0 ? await spotAt(file, seen.size) : undefined;
    return { position: { ...position, spot, seen, inode: file.inode, target: await targetOf(path) }, state: 'more' };
  }

  private async advance(position: Position, live: Live): Promise<Step> {
    const { spot, generation } = position;
    const held = this.held?.generation === generation ? this.held.file : undefined;
    if (!spot) {
      const isMoved = position.inode !== live?.inode;
      return this.readNext(isMoved ? await learnNumbering(position, position.inode) : position, held, live);
    }
    const file = held && (await holds(held, spot)) ? held : await openAtSpot(position, spot);
    await this.hold(file, position);
    if (file && file.inode !== live?.inode) return this.read(file, await learnNumbering(position, file.inode), live);
    if (file && live) {
      if (!isRewritten(position, live.stats)) return this.read(file, position, live);
      // A write sets the time a moment before the size.
      const isSure = this.quietFor(`rewritten:${live.stats.mtimeNs}`) >= this.patience.eventMs;
      return isSure ? this.nextGeneration(position) : { position, state: 'waiting' };
    }
    const { name, path } = this.settings;
    this.context.log.warn(
      { follow: name },
      `${path} was truncated or replaced, and no copy lies beside it. It is read from the start; lines written just before may be gone.`,
    );
    return this.nextGeneration(position);
  }

  private async readNext(position: Position, held: LogFile | undefined, live: Live): Promise<Step> {
    let next = await openNext(position);
    const isRotated = next.position !== position;
    // An empty log may have been filled, and then deleted or moved to another folder, since the last look.
    const moved = held && !isRotated && held.inode !== live?.inode && (await held.stat()).size > 0;
    if (moved) {
      await next.file?.close();
      next = { file: held, position };
    }
    await this.hold(next.file, position);
    if (!next.file) return { position, state: 'idle' };
    const step = await this.read(next.file, next.position, live);
    // Until there is a spot in it, only its being unread leads back to a rotated file.
    return step.position.spot || step.position.generation > position.generation || !isRotated
      ? step
      : { ...step, position };
  }

  private async read(file: LogFile, before: Position, live: Live): Promise<Step> {
    const offset = before.spot?.offset ?? 0;
    const overlap = Math.min(offset, PRINT_BYTES);
    const { size, mtimeMs } = await file.stat();
    const head = await file.read(0, PRINT_BYTES);
    const written = await file.written(size);
    this.padding = written < size ? written : undefined;
    const bytes = await file.read(offset - overlap, overlap + Math.max(0, Math.min(BLOCK, written - offset)));
    const spotAfter = (used: number): Spot => spotOf(offset + used, head, bytes.subarray(0, overlap + used));
    // It was truncated between the check and the read.
    if (before.spot && spotAfter(0).tail !== before.spot.tail) return { position: before, state: 'more' };

    const block = bytes.subarray(overlap);
    const quietMs = this.quietFor(`${file.inode}:${size}:${offset + block.length}`);
    const isQuiet = quietMs >= this.patience.eventMs;
    const isLive = file.inode === live?.inode;
    const seen = { size: Math.min(size, written), mtimeMs: Math.floor(mtimeMs) };
    const position = isLive ? { ...before, seen, inode: file.inode, target: await targetOf(before.path) } : before;
    // The writer keeps to the old file until it is told of the rotation, and the new one is empty until then.
    const isOver = !isLive && (live?.isEmpty === false || (await hasSuccessor(position, file)));
    const isFull = block.length === BLOCK;
    const find = (finished: Finished): ReturnType<typeof findEvents> => {
      const encoding = encodingOf(head);
      const lines = linesOf(block, encoding);
      // What is left of a line that was too long, or was taken without its break.
      const rest = endsLine(bytes.subarray(0, overlap), encoding) ? undefined : lines.next().value;
      const found = findEvents(lines, this.patterns, finished);
      return { events: found.events, used: Math.max(found.used, rest?.end ?? 0) };
    };
    const isLineQuiet = quietMs >= this.patience.lineMs || (isOver && isQuiet);
    let { events, used } = find(isFull ? 'nothing' : isLineQuiet ? 'line' : isQuiet ? 'event' : 'nothing');
    // One event or one line fills the whole block, and is cut there.
    if (isFull && used === 0) [events, used] = [find('line').events, BLOCK];
    // A last line that matches nothing will never be finished now.
    if (isOver && isQuiet && used === 0) used = block.length;

    if (used > 0) {
      const doneUpTo = isLive ? Math.floor(mtimeMs) : position.doneUpTo;
      return {
        position: { ...position, spot: spotAfter(used), inode: file.inode, doneUpTo },
        events: events.map((event) => this.eventOf(event, position.generation, offset)),
        state: isFull || isOver || events.length > 0 ? 'more' : used < block.length ? 'waiting' : 'idle',
      };
    }
    if (isOver && isQuiet) return this.nextGeneration(position);
    return { position, state: isOver || (block.length > 0 && !isLineQuiet) ? 'waiting' : 'idle' };
  }

  private nextGeneration({ path, target, isNumbered, generation, spot, ends, doneUpTo }: Position): Step {
    const latest = spot ? [spot, ...ends].slice(0, MOST_ENDS) : ends;
    return {
      position: { path, target, isNumbered, generation: generation + 1, doneUpTo, ends: latest },
      state: 'more',
    };
  }

  private async hold(file: LogFile | undefined, { generation }: Position): Promise<void> {
    if (file !== this.held?.file) await this.release();
    this.held = file && { file, generation };
  }

  private quietFor(stamp: string): number {
    if (stamp !== this.growth.stamp) this.growth = { stamp, at: steadyNow() };
    return steadyNow() - this.growth.at;
  }

  private eventOf({ start, title, lines }: LoggedEvent, generation: number, offset: number): NewEvent {
    const { name, path, fault } = this.settings;
    return {
      title: clip(title, eventLimits.title),
      contents: clip(lines.join('\n').trimEnd(), eventLimits.contents),
      fields: { file: path, node: this.context.node },
      source: `log:${name}`,
      fault,
      key: keyOf('log', this.key, generation, offset + start),
    };
  }
}
