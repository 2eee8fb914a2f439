import type { Hours } from '../steps.ts';

export interface RetrySettings {
  short: { waitMs: number; attempts: number };
  long: { waitMs: number; attempts: number };
}

/** How one SSH server is logged in to, and how it proves who it is. */
export interface SshSettings {
  url: string;
  user?: string;
  password?: string;
  /** A private key's file: for SSH login, or with `cert` for TLS. */
  key?: string;
  passphrase?: string;
  /** True for SSH_AUTH_SOCK, or a socket's path. */
  agent?: boolean | string;
  /** Pinned fingerprints. Users write one or a list. */
  hostKey?: string[];
  knownHosts?: string;
  /** Old ciphers, key exchanges, MACs and kinds of host key that are offered after the usual ones. */
  allowAlgorithms?: string[];
}

export interface PartnerSettings extends SshSettings {
  name: string;
  /** dropgate, sftp, s3, ftp, ftps (explicit TLS), ftps+implicit, http or https. */
  url: string;
  /** Tried when `url` cannot be reached. */
  fallback?: string;
  retry: RetrySettings;
  hours?: Hours;
  /** Default 4. */
  connections: number;
  /** Bytes a second over all connections. Users write `10MB/s`. */
  bandwidth?: number;
  /** The longest silence. Default 3m. */
  timeoutMs: number;
  /** An http://, socks5:// or socks5h:// URL, with a login if the proxy wants one. */
  proxy?: string;
  /** SFTP and FTP. By default `staged`: under a temporary name, and then renamed. */
  upload?: 'staged' | 'direct';
  /** SFTP and FTP: a pattern with `{name}`, `{stem}` or `{token}`. */
  temporaryName?: string;
  /** SFTP: an ssh:// server through which the partner is reached. `proxy` then leads to this one. */
  jump?: SshSettings;
  /** SFTP: how many parts of one large file travel at once. By default it depends on the server. */
  streams?: number;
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
