import {
  type EntryState,
  type HistoryEntry,
  type Note,
  type Origin,
  type Proof,
  proofs,
  type QueueStatus,
  type StepRecord,
} from '../api/types.ts';
import type { ProcessOptions, StartTime } from '../language/program.ts';
import { doubtsOf, readCursor } from '../model/cursor.ts';
import type { AnswerRequest, Receipt, ReceiptRequest } from '../model/receipt.ts';
import type { Steps } from '../model/steps.ts';
import {
  type Afterwards,
  type FileVersion,
  formatLocation,
  type Location,
  type Notify,
  type SendWork,
  type Symbols,
} from '../model/work.ts';

/** A Process as it was submitted. Its text is in the table `texts`, so later edits do not reach it. */
export interface StoredProcess {
  kind: 'process';
  file: string;
  textHash: string;
  symbols: Symbols;
  overrides?: ProcessOptions;
  programs?: Record<string, string>;
  /** The intrinsic variables are fixed at the submit, also for a retained Process's runs. */
  submittedAt: number;
  node: string;
  user: string;
  seed: number;
}

/** All that is needed to run an entry. It never changes, except by `change process`. */
export interface Spec {
  work?: SendWork | StoredProcess;
  /** The arrival's file. */
  file?: { source: Location; version: FileVersion; marker?: string };
  steps?: Steps;
  onSuccess?: Afterwards;
  onFailure?: Afterwards;
  receipt?: ReceiptRequest;
  answer?: AnswerRequest;
  notify?: Notify[];
  /** Keys in the table `turns`: entries that share one run in order of arrival. */
  turns?: number[];
  /** How many `submit` steps led here. */
  depth?: number;
  /** It handles a fault, so its own faults start nothing. */
  final?: boolean;
  /** Sent again by an operator: the claim belongs to the first delivery. */
  repeat?: boolean;
  /** It never runs itself: copies of it do. */
  retained?: { start?: StartTime; initial?: boolean };
}

/** What an operator asks of a running entry: at once, or when its step ends. A plain 'hold' lets a command finish. */
export type RunRequest = 'cancel' | 'cancel-after-step' | 'hold' | 'hold-now' | 'hold-after-step';

/** A row of the table `entries`. `status` is set exactly while the entry is in the queue. */
export interface EntryRow {
  number: number;
  origin: Origin;
  state: EntryState;
  status: QueueStatus | null;
  process: string | null;
  rule: string | null;
  watch: string | null;
  path: string | null;
  /** The folded path below the watch, or else the folded Process name. */
  search: string;
  size: number | null;
  sha256: string | null;
  partner: string | null;
  submitter: string;
  priority: number;
  class: number;
  lane: string | null;
  /** 1 while an earlier entry has the turn. */
  blocked: number;
  /** The partner that is down or paused. */
  waits_for: string | null;
  owner: string | null;
  /** Counts the times it was taken. A write by an older generation changes nothing. */
  generation: number;
  request: RunRequest | null;
  attempts: number;
  arrived_at: number;
  started_at: number | null;
  ended_at: number | null;
  next_at: number | null;
  code: number | null;
  error: string | null;
  spec: string;
  cursor: string | null;
  steps: string | null;
  notes: string | null;
  /** JSON: the sum of its rows in the table `receipts`. */
  receipt: string | null;
}

export function toHistoryEntry(row: EntryRow): HistoryEntry {
  const spec = JSON.parse(row.spec) as Spec;
  const steps = JSON.parse(row.steps ?? '[]') as StepRecord[];
  return {
    number: row.number,
    origin: row.origin,
    state: row.state,
    status: row.status ?? undefined,
    process: row.process ?? undefined,
    rule: row.rule ?? undefined,
    watch: row.watch ?? undefined,
    path: row.path ?? undefined,
    source: spec.file && formatLocation(spec.file.source),
    size: row.size ?? undefined,
    sha256: row.sha256 ?? undefined,
    targets: steps.flatMap((step) => (step.code === 0 && step.target !== undefined ? [step.target] : [])),
    receipt: row.receipt ? (JSON.parse(row.receipt) as Receipt) : undefined,
    proof: proofOf(row, steps),
    partner: row.partner ?? undefined,
    submitter: row.submitter,
    priority: row.priority,
    class: row.class,
    arrivedAt: row.arrived_at,
    startedAt: row.started_at ?? undefined,
    endedAt: row.ended_at ?? undefined,
    nextAt: row.next_at ?? undefined,
    attempts: row.attempts,
    code: row.code ?? undefined,
    error: row.error ?? undefined,
    steps,
    notes: JSON.parse(row.notes ?? '[]') as Note[],
  };
}

function proofOf(row: EntryRow, steps: StepRecord[]): Proof | undefined {
  if (row.status !== null && doubtsOf(readCursor(row.cursor, row.generation)).length > 0) return 'in-doubt';
  const delivered = steps.filter(({ code }) => code === 0 || row.state === 'cancelled');
  return proofs.findLast((proof) => delivered.some((step) => step.proof === proof));
}
