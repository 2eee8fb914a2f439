/** Why dropgate holds a file's bytes. */
export const custodyReasons = [
  /** From a partner, which may hand it out only once. */
  'fetched',
  /** A snapshot: its name may be written over while it waits. */
  'waiting',
  /** What a step has made, until it is delivered. */
  'made',
  'assumed',
  /** Another file took its place at the target, after its source was deleted. */
  'replaced',
  'attachment',
  'receipt',
] as const;
export type CustodyReason = (typeof custodyReasons)[number];

export interface CustodyRecord {
  /** The Process that it belongs to. */
  number: number;
  source: string;
  size: number;
  sha256: string;
  reason: CustodyReason;
  since: number;
  /** When it is removed. Without it, it stays for as long as its Process may need it. */
  until?: number;
  /** Where the bytes are; on `host`, if that is given. */
  path: string;
  host?: string;
}
