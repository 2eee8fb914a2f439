import type {
  ChannelSettings,
  ExpectSettings,
  FollowSettings,
  HeartbeatSettings,
  JournalSettings,
} from './settings/events.ts';
import type { Address, KeyPairSettings } from './settings/network.ts';
import type { PartnerSettings, RetrySettings } from './settings/partner.ts';
import type { ReceiveSettings } from './settings/receive.ts';
import type { WatchSettings } from './settings/watch.ts';
import type { TestMode } from './test-mode.ts';

export type * from './settings/events.ts';
export type * from './settings/network.ts';
export type * from './settings/partner.ts';
export type * from './settings/receive.ts';
export type * from './settings/watch.ts';

// The configuration after loading: paths are absolute, times are milliseconds, sizes are bytes, secrets are
// filled in and defaults applied. The keys that users write have the same names, without the unit.

export interface QueueSettings {
  /** Slots in all; a slot runs one Process or one group of small files. Default 16. */
  parallel: number;
  /** Slots for one partner, or else one rule, or else one Process name. Default 4. */
  perTarget: number;
  /** How long a silent core keeps its work. Default 4s. */
  leaseMs: number;
  /** For a `run task` that sets none. Default 24h; 0 is none. */
  taskTimeoutMs: number;
  /** For a `run task` that sets no `restart`. Default false. */
  restartTasks: boolean;
  /** Bytes between checkpoints, for a copy that sets no `ckpt`. Default 16 MiB. */
  checkpoint: number;
}

export interface Settings {
  /** The configuration file and its folder, where relative paths start. */
  file: string;
  folder: string;
  node: string;
  state: string;
  listen: Address;
  api: {
    tls?: KeyPairSettings;
    /** Allows plain HTTP off loopback. */
    insecure: boolean;
    /** More names under which browsers reach the console. */
    hosts: string[];
    /** Default 8 MiB. */
    maxBody: number;
    /** For each token. Default 6000. */
    requestsPerMinute: number;
  };
  watch: WatchSettings[];
  retry: RetrySettings;
  queue: QueueSettings;
  /** Where dropgate keeps bytes of its own, how long it keeps those that it no longer needs, and how many. */
  custody: { path: string; keepMs: number; maxSize: number };
  /** Default 90d; 0 (`forever`) never prunes. */
  history: { keepMs: number };
  /** Defaults: info, 10 MB, 10 files, 50 reports. */
  log: { level: 'debug' | 'info' | 'warn' | 'error'; maxSize: number; keep: number; snaps: number };
  /** DiskLow below this many free bytes (default 500 MB); CertificateExpiring this long before (default 30d). */
  warn: { diskBelow: number; certificateMs: number };
  /** Folders whose `*.cdp` files are the library: `processes`, or else the rules' folder. */
  processes: string[];
  /** Commands that stand in for the programs of a mainframe or of Windows that Processes call, by name. */
  programs: Record<string, string>;
  /** Plain http:// off loopback needs `insecure`. */
  core?: { url: string; token: string; ca?: string; proxy?: string; insecure: boolean };
  /** A postgres:// URL. */
  store?: string;
  partners: Record<string, PartnerSettings>;
  /** The certificate shown to other dropgates. By default one is made in the state folder. */
  identity?: KeyPairSettings;
  receive?: ReceiveSettings;
  notify: Record<string, ChannelSettings>;
  heartbeat?: HeartbeatSettings;
  expect: ExpectSettings[];
  follow: FollowSettings[];
  journal: JournalSettings[];
  testMode?: TestMode;
  /** The PGP key files that rules name. */
  keys: Record<string, { passphrase?: string }>;
  /** The files that were read or that settings name, and the file or folder of rules. No partner may touch them. */
  sources?: { files: string[]; rules?: string };
  /** Every secret's value, so that output can be scrubbed of them. */
  secrets: string[];
}
