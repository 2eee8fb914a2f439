import { createHash } from 'node:crypto';
import type { LogFile } from './log-file.ts';

/** How many bytes at a file's start, and before the offset, tell that file from another. */
export const PRINT_BYTES = 512;

/** A place in a log, which can be found again after the file has been renamed, copied or compressed. */
export interface Spot {
  offset: number;
  head: string;
  tail: string;
}

/** What is stored of a followed file. */
export interface Position {
  path: string;
  /** Counts rotations and truncations. With an offset, it names an event. */
  generation: number;
  /** Missing while nothing of this generation has been read. */
  spot?: Spot;
  inode?: string;
  /** Where `path` led when it was last read, if it is a link. */
  target?: string;
  /** The length of the log's text, and its time, when it was last read. */
  seen?: { size: number; mtimeMs: number };
  /** It has been seen to rotate to a name such as app-1.log, which could otherwise be another program's log. */
  isNumbered?: boolean;
  /** Rotated files that were last changed up to this time are dealt with. */
  doneUpTo: number;
  /** Where the last few files ended. A late write or compression makes such a file look newer than `doneUpTo`. */
  ends: Spot[];
}

const digest = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('base64url').slice(0, 16);

/** `head` is the start of the file, and `before` is bytes that end at the offset. */
export function spotOf(offset: number, head: Buffer, before: Buffer): Spot {
  return { offset, head: digest(head.subarray(0, offset)), tail: digest(before.subarray(-PRINT_BYTES)) };
}

export async function spotAt(file: LogFile, offset: number): Promise<Spot> {
  const length = Math.min(offset, PRINT_BYTES);
  return spotOf(offset, await file.read(0, PRINT_BYTES), await file.read(offset - length, length));
}

export async function holds(file: LogFile, spot: Spot): Promise<boolean> {
  // The head first: it spares unpacking every compressed file up to the offset.
  if (digest(await file.read(0, Math.min(spot.offset, PRINT_BYTES))) !== spot.head) return false;
  return (await spotAt(file, spot.offset)).tail === spot.tail;
}
