import type { Location } from './work.ts';

// The configuration after loading: paths are absolute, times are milliseconds, sizes are bytes, secrets are
// filled in and defaults applied. The keys that users write have the same names, without the unit.

export interface Address {
  host: string;
  port: number;
}

export interface WatchSettings {
  name: string;
  /** With `partner`, a folder there, polled every `scanIntervalMs`. */
  location: Location;
  /** The same folder as a core elsewhere sees it. */
  corePath?: string;
  recursive: boolean;
  settleMs: number;
  scanIntervalMs: number;
  existing: 'process' | 'ignore';
  /** A template with `{name}` and `{stem}`. */
  marker?: string;
  /** Globs on a name; one with a slash is on the path below the watch. */
  ignore: string[];
  /** Real paths below the watch that dropgate itself writes to. They are left out. */
  excluded: string[];
  /** A file that waits longer than this raises FileStuck. Default 1h. */
  stuckAfterMs: number;
  /** False: scan only. Default true. */
  events: boolean;
}

export interface RetrySettings {
  short: { waitMs: number; attempts: number };
  long: { waitMs: number; attempts: number };
}

export interface PartnerSettings {
  name: string;
  /** dropgate, sftp, s3, ftp, ftps (explicit TLS), ftps+implicit, http or https. */
  url: string;
  /** Tried when `url` cannot be reached. */
  fallback?: string;
  retry: RetrySettings;
  /** Default 4. */
  connections: number;
  /** Bytes a second over all connections. Users write `10MB/s`. */
  bandwidth?: number;
  /** The longest silence. Default 3m. */
  timeoutMs: number;
  user?: string;
  password?: string;
  /** A private key's file: for SFTP login, or with `cert` for TLS. */
  key?: string;
  passphrase?: string;
  /** SFTP: true for SSH_AUTH_SOCK, or a socket's path. */
  agent?: boolean | string;
  /** SFTP: pinned fingerprints. Users write one or a list. */
  hostKey?: string[];
  knownHosts?: string;
  /** dropgate: pinned fingerprints. Users write one or a list. */
  fingerprint?: string[];
  /** Files in PEM form. */
  ca?: string;
  cert?: string;
  /** The name that the partner's certificate must carry, if not the URL's host. */
  serverName?: string;
  /** dropgate: compress every copy, not only those that ask for it. */
  compress?: boolean;
  /** S3. */
  endpoint?: string;
  region?: string;
  accessKeyId?: string;
  secretAccessKey?: string;
  sessionToken?: string;
  profile?: string;
  pathStyle?: boolean;
  partSize?: number;
  /** HTTP. */
  method?: 'PUT' | 'POST';
  headers?: Record<string, string>;
}

export type Permission = 'read' | 'write' | 'run' | 'submit';

export interface SenderSettings {
  name: string;
  fingerprint?: string[];
  /** With `ca`, the certificate must carry `commonName`, by default the entry's name. */
  ca?: string;
  commonName?: string;
  root: string;
  allow: Permission[];
  /** The programs that `run` may start. */
  run: string[];
  /** Default 100 GB. */
  maxSize: number;
}

export interface ReceiveSettings {
  listen: Address;
  from: Record<string, SenderSettings>;
}

/** Files in PEM form. */
export interface KeyPairSettings {
  cert: string;
  key: string;
}

export interface ChannelSettings {
  name: string;
  /** http, https, smtp, smtps, syslog (UDP), syslog+tcp or syslog+tls. */
  url: string;
  /** Webhooks. Default json. */
  format: 'json' | 'chat';
  secret?: string;
  headers?: Record<string, string>;
  /** Mail. A bare address in a rule goes out through the first mail channel. */
  from?: string;
  to: string[];
  user?: string;
  password?: string;
  /** smtp://: 'required' refuses a server without STARTTLS. Default: required with a login, else optional. */
  tls?: 'required' | 'optional' | 'off';
  ca?: string;
  /** Syslog. Default daemon. */
  facility?: string;
  /** Further messages within this time become one digest. Default 1m. */
  digestMs: number;
  /** Default 30s. */
  timeoutMs: number;
}

export interface ExpectSettings {
  name: string;
  watch: string;
  /** A glob on the name. */
  file: string;
  /** Cron. The file must have come since the slot before, or within `withinMs` of this one. */
  by: string;
  withinMs?: number;
  timezone?: string;
}

export interface FollowSettings {
  name: string;
  path: string;
  /** A regular expression. A line that matches starts an event; its group `title`, or the line, is the title. */
  start: string;
  /** Lines that belong to the event before. By default, the lines of a stack trace. */
  continues?: string;
  /** Where to begin at the very first start. Default end. */
  from: 'start' | 'end';
  /** Default false. */
  fault: boolean;
}

export interface JournalSettings {
  name: string;
  units: string[];
  /** This level and worse. Default err. */
  priority: string;
  /** A regular expression that the message must match. */
  match?: string;
  /** Read the journal files in this folder instead of the system's. */
  directory?: string;
  fault: boolean;
}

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
  /** Default 90d; 0 (`forever`) never prunes. */
  history: { keepMs: number };
  /** Defaults: info, 10 MB, 10 files, 50 reports. */
  log: { level: 'debug' | 'info' | 'warn' | 'error'; maxSize: number; keep: number; snaps: number };
  /** DiskLow below this many free bytes (default 500 MB); CertificateExpiring this long before (default 30d). */
  warn: { diskBelow: number; certificateMs: number };
  /** Folders whose `*.cdp` files are the library: `processes`, or else the rules' folder. */
  processes: string[];
  /** Plain http:// off loopback needs `insecure`. */
  core?: { url: string; token: string; ca?: string; insecure: boolean };
  /** A postgres:// URL. */
  store?: string;
  partners: Record<string, PartnerSettings>;
  /** The certificate shown to other dropgates. By default one is made in the state folder. */
  identity?: KeyPairSettings;
  receive?: ReceiveSettings;
  notify: Record<string, ChannelSettings>;
  expect: ExpectSettings[];
  follow: FollowSettings[];
  journal: JournalSettings[];
  /** Every secret's value, so that output can be scrubbed of them. */
  secrets: string[];
}
