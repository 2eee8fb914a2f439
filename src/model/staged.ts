import type { IfExists } from './work.ts';

// What an endpoint tells of a file that it is writing. All of it is stored.

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json | undefined };

/** The first `offset` bytes are safe at the target. */
export interface Checkpoint {
  offset: number;
  detail?: Json;
}

/** A complete, synced file that nobody sees yet. It is stored, and may be published by another core. */
export interface Staged {
  /** The final path; with `ifExists: rename`, the free name that was chosen. */
  path: string;
  token: string;
  ifExists: IfExists;
  detail?: Json;
}

/** What an endpoint finds of a staged file, or of an upload that had come to its last byte. */
export type Finding =
  /** It is there, whole, and not published. */
  | 'waiting'
  /** The other side's own record proves that it was published. */
  | 'published'
  /** It was provably not published and never can be; or the other side drops a repeat. It may be sent anew. */
  | 'void'
  /** It is no longer in the place where it was staged, and nothing tells why. */
  | 'gone'
  /** The place itself is another one now. */
  | 'elsewhere';
