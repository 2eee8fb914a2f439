import { createHash } from 'node:crypto';
import { keepChunk } from '../../base/chunk-pool.ts';
import { Fault, isFault } from '../../base/fault.ts';
import { ResumeMismatch, type Source } from '../../endpoints/endpoint.ts';
import type { Command } from '../../language/program.ts';
import type { SourceState } from '../../model/steps.ts';
import { type FileVersion, type Location, sameStamp } from '../../model/work.ts';
import type { Files, Filter } from '../../steps/streams.ts';
import type { Filling, Kept, StagedStart } from '../custody/custody.ts';
import { hashSource } from '../hash-source.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Reached } from '../partners/partners.ts';
import type { Run } from '../run/run.ts';
import {
  acceptContent,
  acceptVersion,
  arrivalError,
  briefAbsence,
  isAlike,
  isArrival,
  mayBeReworked,
  whereNow,
} from './arrival.ts';

const WORTH_A_REFLINK = 64 * 1024;

type Chunks = AsyncIterable<Buffer>;

export interface Reading {
  from: Location;
  /** Its output is read instead of `from`. */
  pipe?: Command;
  /** A file in custody that is read instead of `from`. */
  kept?: Kept;
  /** Gives such a file when it is needed. */
  make?(): Promise<Kept>;
  /** Bytes that are in no file, and are read instead of `from`. They are the same each time. */
  produced?: { chunks(): Chunks; size?: number };
  /** `from` is a companion of the arrival, of which only the claimed version may be read. */
  companion?: { version: FileVersion; state: SourceState; lost(how: 'changed' | 'vanished'): Error };
  convert?: Filter;
  compress?: number;
  /** Bytes between checkpoints; 0 for none. */
  checkpoint?: number;
  /** Where a listing has told it. */
  listedSize?: number;
}

/** The bytes of one copy: read, converted, hashed, counted, and checked before the last of them is let through. */
export class CopyContent implements Filling {
  version: FileVersion | undefined;
  bytesRead = 0;
  resumedAt: number | undefined;
  readonly #run: Run;
  readonly #reading: Reading;
  readonly #isArrival: boolean;
  readonly #companion: Reading['companion'];
  #place: Reached | undefined;
  #source: Source | undefined;
  #start: StagedStart | undefined;
  #files: Files | undefined;
  #digest = { sha256: '', size: 0 };

  constructor(run: Run, reading: Reading) {
    this.#run = run;
    this.#reading = reading;
    this.#isArrival = !reading.pipe && !reading.produced && !reading.kept && isArrival(run, reading.from);
    this.#companion = reading.kept ? undefined : reading.companion;
  }

  get size(): number | undefined {
    return this.#reading.convert ? undefined : (this.#reading.produced ?? this.version)?.size;
  }

  /** Closes itself if it fails. */
  async open(start?: StagedStart): Promise<this> {
    const { from, pipe, produced, kept } = this.#reading;
    if (pipe || produced) return this;
    const run = this.#run;
    this.#place = await run.reach(kept ? { path: kept.path } : this.#isWatched ? whereNow(run, from) : from);
    this.#start = start;
    this.resumedAt = kept?.resumedAt;
    try {
      this.version = (await this.#read()).version;
      if (this.#isArrival) acceptVersion(run, this.version);
      if (this.#companion && !isAlike(this.version, this.#companion.version)) throw this.#companion.lost('changed');
      return this;
    } catch (error) {
      await this.close();
      throw await this.#explained(error);
    }
  }

  fills(output: Files['output']): boolean {
    const { fd: input, version } = this.#source ?? {};
    if (input === undefined || !version || !this.#reading.convert?.takesFiles) return false;
    this.#files = { input, size: version.size, output };
    return true;
  }

  async *from(offset: number): Chunks {
    const run = this.#run;
    const { lease } = run.context;
    const { convert } = this.#reading;
    const hash = createHash('sha256');
    const sourceHash = convert && !this.#reading.pipe ? createHash('sha256') : undefined;
    const progress = run.progress;
    let size = 0;
    let held: Buffer | undefined;
    if (offset > 0) this.resumedAt = offset;
    try {
      const read = await this.#chunksFor(offset);
      for await (const chunk of convert ? convert(this.#counted(read, sourceHash), this.#files) : read) {
        run.headway++;
        hash.update(chunk);
        size += chunk.length;
        if (!convert) this.bytesRead = size;
        if (progress) progress.bytes = Math.max(progress.bytes, this.bytesRead);
        if (size <= offset) continue;
        if (!lease.fresh) await lease.confirm(run.signal);
        if (held) yield held;
        held = chunk.subarray(Math.max(0, chunk.length - (size - offset)));
      }
      const sha256 = hash.digest('hex');
      this.#digest = { sha256, size };
      this.#verify(convert ? sourceHash?.digest('hex') : sha256);
    } catch (error) {
      throw await this.#explained(error);
    }
    if (held) yield held;
  }

  /** A reflink, where custody is on the source's file system and that can share blocks. */
  async stageWhole(path: string, token: string): ReturnType<NonNullable<Filling['stageWhole']>> {
    const { version } = this;
    const { local } = this.#run.context.partners;
    if (this.#place?.endpoint !== local || this.#reading.convert || !version || version.size < WORTH_A_REFLINK) return;
    const staged = await local.stageClone?.({
      from: this.#place.path,
      version,
      path,
      token,
      ifExists: 'replace',
      mode: 0o600,
    });
    const clone = staged && (await local.readStaged?.(path, token, this.#run.signal));
    if (!staged || !clone) return;
    const { sha256 } = await hashSource(clone);
    this.#verify(sha256);
    return { staged, sha256, size: version.size };
  }

  digest(): { sha256: string; size: number } {
    return this.#digest;
  }

  async close(): Promise<void> {
    await this.#source?.close().catch(() => {});
  }

  get #isWatched(): boolean {
    return this.#isArrival || this.#companion !== undefined;
  }

  async #read(): Promise<Source> {
    const { endpoint, path } = this.#place as Reached;
    const { compress } = this.#reading;
    const { signal } = this.#run;
    const watched = this.#isWatched;
    const options = { offset: this.#start?.offset, noFollow: watched, sync: watched, compress, signal };
    this.#source = await endpoint.read(path, options);
    return this.#source;
  }

  async #chunksFor(offset: number): Promise<Chunks> {
    const { pipe, produced } = this.#reading;
    if (produced) return produced.chunks();
    if (pipe) {
      const { readFromCommand } = await import('../../endpoints/local/commands/pipe.ts');
      return readFromCommand(pipe, this.#run.context.settings().folder, this.#run.signal);
    }
    const source = this.#source as Source;
    const start = this.#start;
    if (start === undefined) return source.chunks;
    if (start.offset === offset && sameStamp(start.version, source.version)) return afterStart(start, source.chunks);
    await source.close();
    this.#start = undefined;
    const whole = await this.#read();
    if (!sameStamp(whole.version, source.version)) throw new Fault('changed', `${this.#place?.path} changed`);
    return whole.chunks;
  }

  async *#counted(chunks: Chunks, hash?: ReturnType<typeof createHash>): Chunks {
    for await (const chunk of chunks) {
      this.#run.headway++;
      this.bytesRead += chunk.length;
      hash?.update(chunk);
      if (!this.#files) keepChunk(chunk);
      yield chunk;
    }
  }

  #verify(sourceSha256: string | undefined): void {
    if (sourceSha256 === undefined || this.version === undefined) return;
    const theirs = this.#source?.digest?.().sha256 ?? sourceSha256;
    if (theirs !== sourceSha256) {
      throw new ResumeMismatch('unavailable', `What was received of ${this.#place?.path} has the wrong SHA-256`);
    }
    const { kept } = this.#reading;
    if (kept && kept.sha256 !== sourceSha256 && !mayBeReworked(this.#run)) {
      throw new Fault('invalid', `Its copy in custody, ${kept.path}, has been changed or damaged`);
    }
    if (this.#isArrival) acceptContent(this.#run, this.version, sourceSha256);
    const { companion } = this.#reading;
    if (!companion) return;
    companion.state.sha256 ??= sourceSha256;
    if (companion.state.sha256 !== sourceSha256) throw companion.lost('changed');
  }

  async #explained(error: unknown): Promise<unknown> {
    const place = this.#place;
    if (place === undefined) return error;
    if (this.#companion && isFault(error, 'missing', 'not-a-file')) {
      return (await briefAbsence(place)) ?? this.#companion.lost('vanished');
    }
    return atPartner(place.partner, this.#isArrival ? await arrivalError(this.#run, place, error) : error);
  }
}

async function* afterStart(start: StagedStart, rest: Chunks): Chunks {
  const staged = await start.read().catch((error: unknown) => {
    // As 'missing', it would be taken for the source.
    throw isFault(error, 'missing')
      ? new ResumeMismatch('unavailable', 'The part that was received earlier is gone')
      : error;
  });
  let left = start.offset;
  try {
    for await (const chunk of staged.chunks) {
      yield chunk.subarray(0, left);
      left -= chunk.length;
      if (left <= 0) break;
    }
  } finally {
    await staged.close();
  }
  if (left > 0) throw new ResumeMismatch('unavailable', 'The part that was received earlier has been cut short');
  yield* rest;
}
