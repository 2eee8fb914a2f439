import type { AnswerRequest, ReceiptRequest } from './receipt.ts';
import type { Steps } from './steps.ts';

// The plain data that passes between rules, agent, gatekeeper and store. All of it is JSON, and it is stored.

/** A place for a file. Without `partner` it is on the core's host. A bare `s3://bucket/key` has it as `path`. */
export interface Location {
  partner?: string;
  path: string;
}

export function formatLocation({ partner, path }: Location): string {
  return partner === undefined ? path : `${partner}:${path}`;
}

/** What tells one version of a file from the next. Times are nanoseconds as decimal text; '' where unknown. */
export interface FileVersion {
  size: number;
  mtime: string;
  /** The inode's change time, or whatever else changes with the content (an ETag). */
  ctime: string;
  /** Inode and birth time. Never the device number: a remount changes it. */
  identity: string;
}

export function versionOf(stats: import('node:fs').BigIntStats): FileVersion {
  return {
    size: Number(stats.size),
    mtime: String(stats.mtimeNs),
    ctime: String(stats.ctimeNs),
    identity: `${stats.ino}:${stats.birthtimeNs}`,
  };
}

/** A partner may give no size or no time. Then nothing shows that the rest of a file belongs to its start. */
export function isResumable(version: FileVersion | undefined): boolean {
  return version !== undefined && (version.ctime !== '' || (version.size > 0 && version.mtime !== ''));
}

/** Equal stamps mean that nothing has touched the file. */
export function sameStamp(a: FileVersion, b: FileVersion): boolean {
  return a.size === b.size && a.mtime === b.mtime && a.ctime === b.ctime;
}

/**
 * A part of a symbol's value.
 * - `text`: the author wrote it; it expands, globs and reaches a shell as Process text does.
 * - `data`: from a file name or an event; never parsed, and in a path it cannot add a folder or climb out of one.
 * - `path`: a found path; never parsed, but its slashes are real.
 */
export interface Piece {
  kind: 'text' | 'data' | 'path';
  value: string;
}

/** Keyed by name, without the `&`. */
export type Symbols = Record<string, Piece[]>;

export type IfExists = 'replace' | 'fail' | 'rename' | 'append';

/** The built-in Process. Each target is the file's full final path. */
export interface SendWork {
  kind: 'send';
  targets: Location[];
  ifExists: IfExists;
}

export interface ProcessWork {
  kind: 'process';
  /** The Process file, as messages and the library name it. */
  file: string;
  /** Left out by an agent that leaves it to a core elsewhere to find `file` in its library. */
  text?: string;
  symbols: Symbols;
}

export type Work = SendWork | ProcessWork;

/** What happens to the source afterwards. `to` is the full final path, on the source's own endpoint. */
export type Afterwards =
  | { kind: 'keep' }
  | { kind: 'delete' }
  /** With `keepMs`, the moved file is removed after that time. */
  | { kind: 'move'; to: string; keepMs?: number };

export interface Notify {
  /** Channel names and mail addresses. */
  to: string[];
  on: 'always' | 'failure';
  /** Mails carry the file. */
  attach?: boolean;
}

/** What a rule, a schedule or the error setting asks for, with every variable filled in. */
export interface Action {
  work?: Work;
  steps?: Steps;
  priority?: number;
  class?: number;
  /** The rule's files run one at a time, oldest first. */
  ordered?: boolean;
  notify?: Notify;
  onSuccess?: Afterwards;
  onFailure?: Afterwards;
  receipt?: ReceiptRequest;
  answer?: AnswerRequest;
}

export type Decision =
  /** `rule` is 'default' or 'error' for those settings. Without `work` and `steps`, it only notifies. */
  | { kind: 'act'; rule: string; action: Action }
  | { kind: 'skip'; rule?: string; reason: string }
  | { kind: 'unmatched' }
  /** There at the very first start of a watch with `existing: ignore`. */
  | { kind: 'ignore' }
  /** A rule matched, but its values cannot be used for this name. Recorded as a failure. */
  | { kind: 'invalid'; rule: string; reason: string };

export interface NewEvent {
  title: string;
  contents: string;
  /** Milliseconds since 1970; now, if left out. */
  time?: number;
  fields?: Record<string, string | number>;
  /** 'dropgate', 'command', 'api', `log:${name}` or `journal:${name}`. */
  source: string;
  /** Something is wrong: with no matching rule, the `error` Process runs. */
  fault?: boolean;
  /** Raised while a fault was being handled: it is recorded and logged, and starts nothing. */
  final?: boolean;
  /** An event whose key was seen before is dropped, so that many agents and repeats raise it once. */
  key?: string;
}
