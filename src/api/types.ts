// What commands print as JSON, what the HTTP API answers and what the console shows. Times are milliseconds since 1970.

export const activeStates = ['queued', 'running', 'held'] as const;
export const endStates = [
  'succeeded',
  'failed',
  'cancelled',
  /** The file vanished before its turn. */
  'gone',
  /** The file changed before it was sent; the new version is an arrival of its own. */
  'superseded',
  'skipped',
  'unmatched',
  'ignored',
] as const;
export type EntryState = (typeof activeStates)[number] | (typeof endStates)[number];

export const queueOfStatus = {
  EX: 'exec',
  WA: 'wait',
  WC: 'wait',
  WS: 'timer',
  WR: 'timer',
  HI: 'hold',
  HC: 'hold',
  HO: 'hold',
  HS: 'hold',
  HR: 'hold',
  HE: 'hold',
} as const;
export type QueueStatus = keyof typeof queueOfStatus;

/** What started it. 'fault' is an event that is a fault; 'partner' is a partner's work on this node. */
export type Origin = 'file' | 'submit' | 'event' | 'fault' | 'schedule' | 'process' | 'retained' | 'partner';

/** One finished step. A wildcard copy has one for each file. */
export interface StepRecord {
  index: number;
  kind: 'copy' | 'task' | 'job' | 'submit' | 'if';
  label?: string;
  startedAt: number;
  endedAt: number;
  code: number;
  /** The cause of a failure, or a short account. */
  message?: string;
  partner?: string;
  source?: string;
  target?: string;
  bytesRead?: number;
  bytesWritten?: number;
  /** Of what was written. */
  sha256?: string;
  resumedAt?: number;
  command?: string;
  output?: string;
  /** The Process that a `submit` queued. */
  child?: number;
}

/** Something else on a Process's timeline. */
export interface Note {
  time: number;
  kind:
    | 'retry'
    | 'held'
    | 'released'
    | 'changed'
    | 'cancelled'
    | 'interrupted'
    | 'retried'
    | 'deleted'
    | 'moved'
    | 'kept';
  text: string;
  by?: string;
}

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
  /** Whether open writers can be seen, and why not. */
  writerCheck: { works: boolean; reason?: string };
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
