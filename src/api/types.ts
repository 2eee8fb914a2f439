// What commands print as JSON, what the HTTP API answers and what the console shows. Times are milliseconds since 1970.

import type { Receipt } from '../model/receipt.ts';
import type { EntryState, Note, Origin, Proof, QueueStatus, StepRecord } from '../model/records.ts';

export * from '../model/records.ts';

/** An arrival, a Process, or an arrival with its Process. They share one series of numbers. */
export interface HistoryEntry {
  number: number;
  origin: Origin;
  state: EntryState;
  /** While it is in the queue. */
  status?: QueueStatus;
  /** The Process's name; 'send' for the built-in one. */
  process?: string;
  rule?: string;
  watch?: string;
  /** Below the watch. */
  path?: string;
  source?: string;
  size?: number;
  sha256?: string;
  /** Where the copies went. */
  targets: string[];
  /** The weakest proof among its copies. */
  proof?: Proof;
  /** The answer that it awaits; for a file from another dropgate, the one that it owes. */
  receipt?: Receipt;
  partner?: string;
  submitter: string;
  priority: number;
  class: number;
  arrivedAt: number;
  startedAt?: number;
  endedAt?: number;
  /** When it starts or is tried again. */
  nextAt?: number;
  attempts: number;
  code?: number;
  /** The last fault, or why it was skipped. */
  error?: string;
  steps: StepRecord[];
  notes: Note[];
}

export interface Progress {
  number: number;
  /** The step that runs, for people. */
  step: string;
  bytes: number;
  total?: number;
}

export interface WaitingFile {
  path: string;
  size: number;
  since: number;
  waitsFor: 'settle' | 'writer' | 'marker' | 'content' | 'gatekeeper' | 'access';
  /** The same, as a phrase for people. */
  detail: string;
}

export interface WatchStatus {
  name: string;
  path: string;
  /** 'scanning': no events come, so only the scan finds files. */
  state: 'watching' | 'scanning' | 'unavailable';
  problem?: string;
  /** Whether open writers can be seen, and how or why not. `otherwise` ends "A file goes when". */
  writerCheck: { works: boolean; reason?: string; otherwise?: string };
  lastScanAt?: number;
  waitingCount: number;
  /** The 200 that have waited longest. */
  waiting: WaitingFile[];
}

export interface PartnerStatus {
  name: string;
  /** Without its password. */
  url: string;
  state: 'unknown' | 'up' | 'down' | 'paused';
  since?: number;
  problem?: string;
}

export interface ExpectStatus {
  name: string;
  watch: string;
  file: string;
  state: 'arrived' | 'due' | 'late';
  /** The next deadline; for a late file, the one that was missed. */
  dueAt: number;
}

/** What a running dropgate says of itself. */
export interface MemberReport {
  id: string;
  node: string;
  host: string;
  pid: number;
  version: string;
  startedAt: number;
  /** 'gatekeeper' runs the queue of an SQLite store, a 'standby' would take over, a 'core' shares PostgreSQL. */
  role: 'gatekeeper' | 'standby' | 'core' | 'agent';
  /** The URL, if it serves the API. */
  serving?: string;
  /** Why work is paused or a part is not running. */
  problems: string[];
  watches: WatchStatus[];
  partners: PartnerStatus[];
  expects: ExpectStatus[];
  progress: Progress[];
}

/** Finish running Processes; finish running steps; or interrupt them now. All resume at the next start. */
export type StopMode = 'processes' | 'steps' | 'now';
