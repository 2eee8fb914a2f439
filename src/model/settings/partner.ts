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
