import type { Problem } from '../base/fault.ts';
import type { ProcessOptions } from '../language/program.ts';
import type { CustodyRecord } from '../model/custody.ts';
import type { ReceiptState } from '../model/receipt.ts';
import type {
  EntryState,
  ExpectStatus,
  HistoryEntry,
  MemberReport,
  PartnerStatus,
  Progress,
  QueueStatus,
  StopMode,
} from './types.ts';

export interface Page<Item> {
  items: Item[];
  /** Pass as `cursor` for the next page. */
  next?: string;
}

export interface Paged {
  /** Default 50, at most 1,000. */
  limit?: number;
  cursor?: string;
}

export interface HistoryQuery extends Paged {
  /** A part of the file's path or the Process's name; with `*` or `?`, a pattern. */
  name?: string;
  /** The same, of a path that was delivered to. It finds the entry that last wrote there. */
  target?: string;
  rule?: string;
  watch?: string;
  partner?: string;
  state?: EntryState[];
  receipt?: ReceiptState;
  since?: number;
  until?: number;
}

export type QueueName = 'exec' | 'wait' | 'timer' | 'hold';

export interface QueueQuery extends Paged {
  queue?: QueueName;
  status?: QueueStatus[];
  numbers?: number[];
  /** Each of these takes `*` and `?`. */
  process?: string[];
  partner?: string[];
  submitter?: string[];
}

export interface QueueEntry extends HistoryEntry {
  queue: QueueName;
  /** Why it is not running, for people. */
  why?: string;
  progress?: Progress;
}

export interface EntryDetail extends HistoryEntry {
  why?: string;
  progress?: Progress;
  /** The Process as it was submitted, with passwords masked. */
  text?: string;
  notifications: NotificationRecord[];
}

export interface NotificationRecord {
  id: number;
  recipient: string;
  subject: string;
  /** 'digested': it went out as a part of a digest. */
  state: 'waiting' | 'sent' | 'digested' | 'failed';
  time: number;
  attempts: number;
  sentAt?: number;
  error?: string;
}

export interface EventRecord {
  id: number;
  time: number;
  title: string;
  contents: string;
  fields: Record<string, string | number>;
  source: string;
  fault: boolean;
  handled: boolean;
  rule?: string;
  /** The Process that it started. */
  number?: number;
  notifications: NotificationRecord[];
}

export interface EventQuery extends Paged {
  title?: string;
  faultsOnly?: boolean;
  since?: number;
  until?: number;
}

export interface StatisticsQuery extends Paged {
  numbers?: number[];
  /** Each of these takes `*` and `?`. */
  process?: string[];
  partner?: string[];
  submitter?: string[];
  source?: string[];
  target?: string[];
  /** Source or target. */
  file?: string[];
  ids?: string[];
  category?: 'CAPR' | 'CAEV';
  code?: { operator: 'eq' | 'ne' | 'gt' | 'ge' | 'lt' | 'le'; value: number };
  since?: number;
  until?: number;
}

export interface StatisticsRecord {
  /** PSTR, CTRC, PRED and so on. */
  id: string;
  category: 'CAPR' | 'CAEV';
  time: number;
  number?: number;
  process?: string;
  step?: string;
  submitter?: string;
  partner?: string;
  code?: number;
  message?: string;
  source?: string;
  target?: string;
  bytesRead?: number;
  bytesWritten?: number;
  sha256?: string;
}

export interface FeedQuery extends Omit<StatisticsQuery, keyof Paged | 'until'> {
  /** The position of the last record that was taken. */
  after?: number;
}

export interface FeedPage {
  items: (StatisticsRecord & { position: number })[];
  /** Pass as `after`. */
  position: number;
  more: boolean;
}

export interface CustodyQuery extends Paged {
  number?: number;
}

export interface AuditRecord {
  id: number;
  time: number;
  actor: string;
  action: string;
  detail: string;
}

export interface HourCounts {
  /** The hour's start. */
  time: number;
  arrivals: number;
  deliveries: number;
  failures: number;
  bytes: number;
}

export interface Status {
  node: string;
  store: 'sqlite' | 'postgres';
  /** The dropgates that run now. */
  members: MemberReport[];
  /** As configured, also while nothing runs. */
  watches: { name: string; path: string }[];
  partners: PartnerStatus[];
  expects: ExpectStatus[];
  queue: Record<QueueName, number>;
  heldInError: number;
  /** When the oldest file that is not delivered yet arrived. */
  oldestWaitingAt?: number;
  /** Since the store was made. */
  totals: Omit<HourCounts, 'time'>;
  /** The last 24 hours, oldest first, with no gaps. */
  hours: HourCounts[];
  notifications: { waiting: number; failed: number };
  /** While it is on: what it lets run, as a phrase. */
  testMode?: string;
  /** Those that are missing or rejected are of the last 24 hours. */
  receipts: { awaited: number; missing: number; rejected: number; oldestAwaitedAt?: number };
  /** What needs a person, as sentences. Empty when all is well. */
  attention: string[];
}

export interface SubmitRequest {
  /** The name in messages; without `text`, a Process of the library. */
  file: string;
  text?: string;
  /** Values as the author would write them. */
  symbols?: Record<string, string>;
  options?: ProcessOptions;
}

export interface Submitted {
  number: number;
  process: string;
  warnings: Problem[];
}

export type QueueCommand =
  | { verb: 'hold' | 'release' | 'send-again' }
  /** `current`: with today's rules and Processes. */
  | { verb: 'retry'; current?: boolean }
  /** Removes the files that an entry has in custody, once it has ended. */
  | { verb: 'drop-custody' }
  /** Ends a doubt. */
  | { verb: 'resolve'; as: 'delivered' | 'send-again' }
  /** Ends it whether it waits or runs. */
  | { verb: 'cancel' }
  /** `direct`'s delete: refuses one that runs. */
  | { verb: 'delete' }
  /** `direct`'s flush: only one that runs; at the end of its step unless `force`. */
  | { verb: 'flush'; force: boolean; hold: boolean }
  | { verb: 'change'; priority?: number; class?: number; snode?: string; hold?: 'yes' | 'no' | 'call' };

export interface CommandResult {
  number: number;
  ok: boolean;
  message: string;
  /** The new entry, for `send-again` and for releasing a retained Process. */
  created?: number;
}

export interface Acknowledgement {
  /** A file from another dropgate, or the Process that took it from a watch; or else its path. */
  number?: number;
  path?: string;
  reject?: boolean;
  text?: string;
}

export interface Acknowledged {
  number: number;
  state: 'accepted' | 'rejected';
  message: string;
}

export const roles = ['viewer', 'agent', 'operator', 'admin'] as const;
export type Role = (typeof roles)[number];

export interface TokenRecord {
  name: string;
  role: Role;
  /** For an agent: the folders (`/srv/in`, or `bank:/in`) that its files may come from and go to. */
  folders: string[];
  createdAt: number;
  revokedAt?: number;
}

/**
 * What people and programs can ask of a core, on behalf of one actor. One implementation works on the store, so it
 * needs no running agent; the other speaks HTTP. Bad requests throw a Fault ('invalid', 'missing') or ProblemsError.
 */
export interface Operations {
  status(): Promise<Status>;
  /** Newest first. */
  history(query: HistoryQuery): Promise<Page<HistoryEntry>>;
  entry(number: number): Promise<EntryDetail>;
  queue(query: QueueQuery): Promise<Page<QueueEntry>>;
  /** Oldest first. */
  statistics(query: StatisticsQuery): Promise<Page<StatisticsRecord>>;
  /** Each record once, in an order that never changes. */
  followStatistics(query: FeedQuery): Promise<FeedPage>;
  events(query: EventQuery): Promise<Page<EventRecord>>;
  audit(query: Paged): Promise<Page<AuditRecord>>;
  custody(query: CustodyQuery): Promise<Page<CustodyRecord>>;
  submit(request: SubmitRequest): Promise<Submitted>;
  command(numbers: number[], command: QueueCommand): Promise<CommandResult[]>;
  /** Retries everything that failed or is held in error. */
  retryFailed(options?: { current?: boolean }): Promise<CommandResult[]>;
  raise(event: { title: string; contents?: string; fields?: Record<string, string>; fault?: boolean }): Promise<void>;
  acknowledge(word: Acknowledgement): Promise<Acknowledged>;
  pausePartner(name: string, paused: boolean): Promise<void>;
  /** Asks the store's dropgates on the core's host to stop, and gives their ids. */
  stop(mode: StopMode): Promise<string[]>;
  /** The secret is shown this once. */
  createToken(name: string, role: Role, folders: string[]): Promise<{ token: string }>;
  tokens(): Promise<TokenRecord[]>;
  revokeToken(name: string): Promise<void>;
}
