import { Fault } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import type { Command, ProcessOptions } from '../language/program.ts';
import type { KeyPairSettings } from '../model/settings.ts';
import type { Checkpoint, Finding, Json, Staged } from '../model/staged.ts';
import type { FileVersion, IfExists, Symbols } from '../model/work.ts';

// Error contract: every expected failure is a Fault, whose kind tells the core what to do. A lost or refused
// connection is 'unreachable'; a failed login or identity check is 'refused'. Anything else thrown is a bug,
// except that an error thrown by `content` or by `onCheckpoint`, and an abort's reason, pass through unchanged.
// Paths are strings in the form of base/names.ts. Calls may overlap freely: an endpoint queues them itself.

export type { Checkpoint, Finding, Json, Staged };

export interface Entry {
  name: string;
  /** A link is 'other', whatever it points to. */
  type: 'file' | 'folder' | 'other';
  version: FileVersion;
}

export interface ReadOptions {
  offset?: number;
  /** Refuse a symbolic link with 'not-a-file', where the protocol can tell. */
  noFollow?: boolean;
  /** Make the file itself durable too, where this host can: a power cut must not empty what has been delivered. */
  sync?: boolean;
  compress?: number;
  signal: AbortSignal;
}

export interface Source {
  /** The same as `stat` and `list` give for it. Its size is what was announced: `chunks` runs to the real end. */
  version: FileVersion;
  /** Read once. After the last chunk it throws 'changed' if the file changed meanwhile. The reader owns each chunk. */
  chunks: AsyncIterable<Buffer>;
  /** Of the whole file from byte 0, after the last chunk, where the other side works it out. */
  digest?(): { sha256: string; size: number };
  /** Of a large file on this host, until `close`. `chunks` does not move its position. */
  fd?: number;
  /** Always called, also when `chunks` was not read. */
  close(): Promise<void>;
}

export interface Content {
  /**
   * The bytes from `offset` on. Called once. It throws before its last chunk if the source has changed.
   * The reader owns each chunk, and may give it back to base/chunk-pool.ts.
   */
  from(offset: number): AsyncIterable<Buffer>;
  /**
   * Offers the empty file that it is staged in, before `from(0)`. With true the content writes itself there, and
   * `from` gives what has been written.
   */
  fills?(file: import('node:fs/promises').FileHandle): boolean;
  /** SHA-256 in hex, and the length, of the whole content from byte 0. Known once the iteration has ended. */
  digest(): { sha256: string; size: number };
}

export interface StageRequest {
  path: string;
  ifExists: IfExists;
  /** Names the temporary file. A resumed copy has the token of the attempt that it resumes. */
  token: string;
  /** The same for every attempt at this delivery, and for no other delivery. */
  deliveryKey: string;
  /** Unknown for pipes and conversions. */
  size?: number;
  mode?: number;
  /** A watched source on this host. Written over itself, it would arrive again and again. */
  notOver?: FileVersion;
  compress?: number;
  /** The endpoint may go on from an earlier or a later offset, if that is what it can vouch for. */
  resume?: Checkpoint;
  /** 0: none. */
  checkpointEvery: number;
  onCheckpoint(checkpoint: Checkpoint): Promise<void>;
  /**
   * For an upload that is itself the delivery, because it has no hidden name. Await it after the content has ended
   * and before the last byte or the close leaves. From then on `stage` fails as `publish` does, and if it resolves,
   * the file is delivered and `publish` is not called.
   */
  beforeLastByte(upload: Staged): Promise<void>;
  signal: AbortSignal;
}

/**
 * A failed publishing call that says what it has done. Without it, 'unreachable' counts as `unknown`, 'missing' as
 * "the staged file is gone, and this call did not publish it", and every other Fault as `none`.
 */
export class PublishFault extends Fault {
  /** `none`: nothing was published. `void`: nor can it be, so it is sent anew. `unknown`: it may have been. */
  readonly effect: 'none' | 'void' | 'unknown';
  readonly original: Fault;

  constructor(effect: PublishFault['effect'], fault: Fault) {
    super(fault.kind, fault.message, { cause: fault.cause });
    this.effect = effect;
    this.original = fault;
    this.retryAfterMs = fault.retryAfterMs;
  }
}

/** What was received earlier cannot be built on. */
export class ResumeMismatch extends Fault {}

export interface SmallCopy extends Pick<StageRequest, 'path' | 'ifExists' | 'token' | 'mode' | 'notOver'> {
  from: string;
  version: FileVersion;
}

export interface RetireRequest {
  path: string;
  version: FileVersion;
  /** The same for every attempt. */
  token: string;
  to?: string;
  /** Of that version, if it was read. It decides where inode numbers cannot be trusted. */
  sha256?: string;
}

/** Names the copy that a retirement makes on another file system. `discard` removes one that a crash has left. */
export const movingToken = (token: string): string => `${token}-copy`;

export type Retired =
  | { outcome: 'done'; to?: string }
  | { outcome: 'missing' }
  /** It was left where it is. */
  | { outcome: 'changed'; version: FileVersion };

export interface NodeAnswer {
  state: 'awaited' | 'accepted' | 'rejected' | 'unanswerable';
  text?: string;
}

export interface Endpoint {
  /** Undefined if nothing is there. Does not follow a link in the last part. */
  stat(path: string): Promise<Entry | undefined>;
  /** 'missing' if there is no such folder. */
  list(folder: string): Promise<Entry[]>;
  read(path: string, options: ReadOptions): Promise<Source>;
  /**
   * Writes under a hidden name, creating folders. 'exists' at once for `ifExists: fail`.
   * After a failure, what was written stays for a resume; the core calls `discard` when it wants none.
   */
  stage(request: StageRequest, content: Content): Promise<Staged>;
  /**
   * Makes a staged file visible, durably. It resolves only on the other side's full answer of success to this very
   * call; see PublishFault. 'exists' if the name was taken meanwhile under `fail` or `rename`.
   * With `again`, an earlier call failed or was cut, and `find` has since answered 'waiting'.
   */
  publish(staged: Staged, again: boolean): Promise<void>;
  /**
   * Looks for a staged file after a crash or a failed `publish`, and never publishes it. Before it answers 'gone' or
   * 'published', what an earlier call did is made durable. A place that is away, but may come back, is a Fault.
   */
  find(staged: Staged): Promise<Finding>;
  /**
   * Removes whatever `stage` left under this token. Nothing there is no error.
   * `detail` is that of the staged file or the last checkpoint: with it, any core finds an upload that another began.
   */
  discard(path: string, token: string, detail?: Json): Promise<void>;
  /** Nothing there is no error. */
  remove(path: string): Promise<void>;
  /** Creates folders. Never overwrites: 'exists'. A file that is moved back gets `mtime` again, if it was only rounded. */
  move(from: string, to: string, mtime?: string): Promise<void>;
  /** Connects and logs in, and no more. This host's endpoint starts a file thread. */
  probe(): Promise<void>;
  close(): Promise<void>;
  /** What `stage` has written so far, so that a resumed download is hashed without fetching its start again. */
  readStaged?(path: string, token: string, signal: AbortSignal): Promise<Source>;
  /**
   * A quick way to `read` and `stage` one version of a small file within this endpoint. Gives undefined, having
   * written nothing, wherever it does not apply or the source is not as expected. `isNew`: nothing had the name.
   */
  stageSmall?(copy: SmallCopy): Promise<{ staged: Staged; sha256: string; isNew?: boolean } | undefined>;
  /** As `stageSmall`, for a file of any size, where the file system can share its blocks. Nothing is read. */
  stageClone?(copy: SmallCopy): Promise<Staged | undefined>;
  /** A program holds it open for writing. False where that cannot be told. */
  hasWriter?(path: string): Promise<boolean>;
  /** Deletes a file, or moves it to a free name at `to`, in a way that cannot take a newer version with it. */
  retire?(request: RetireRequest): Promise<Retired>;
  /** Whether a `retire` has left the file under its hidden name. A "no" outlasts a power cut. */
  isRetiring?(path: string, token: string): Promise<boolean>;
  /** True where `stage` is itself the delivery. Known after a `probe`. */
  deliversAtOnce?(): boolean;
  /** What another dropgate has been told of the files that were staged under these tokens. Undefined if it cannot say. */
  receipts?(tokens: string[]): Promise<NodeAnswer[] | undefined>;
  /** Only this host and other dropgates run commands. */
  commands?: Commands;
}

export interface TaskRequest {
  command: Command;
  /** The same for every attempt at this step. Safe as a file name. */
  key: string;
  /** An earlier attempt may have started it: wait for that one, or give its saved result. */
  again: boolean;
  /** If the earlier attempt died with no result: run it again, or else answer `interrupted`. */
  restart: boolean;
  /** 0: none. */
  timeoutMs: number;
  /** Ends the command and all its children. */
  signal: AbortSignal;
}

export interface TaskResult {
  code: number;
  /** Standard output and error, cut in the middle when long. */
  output: string;
  ending: 'exited' | 'timed-out' | 'interrupted';
}

export interface Commands {
  runTask(request: TaskRequest): Promise<TaskResult>;
  /** Starts it in the background, at most once for a key. */
  runJob(command: Command, key: string): Promise<void>;
  /** Queues a Process that is stored over there, once for a key, and gives its number. Not on this host. */
  submit?(file: string, symbols: Symbols, options: ProcessOptions, key: string, depth: number): Promise<number>;
}

/** What a protocol is given beside its partner's settings. */
export interface EndpointContext {
  node: string;
  state: string;
  identity?: KeyPairSettings;
  log: Log;
}
