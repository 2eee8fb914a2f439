import * as z from 'zod/mini';
import { schemes } from '../../endpoints/protocols.ts';
import { checkTemporaryName } from '../../endpoints/remote/temporary-name.ts';
import { checkOldAlgorithm } from '../../endpoints/sftp/algorithms.ts';
import {
  asLocalPath,
  choice,
  duration,
  flag,
  integer,
  invalid,
  localPath,
  named,
  oneOrMore,
  optional,
  preset,
  rate,
  required,
  scalar,
  secret,
  section,
  size,
  text,
  url,
} from './fields.ts';
import { hoursSchema } from './hours.ts';

const phase = section('a setting of a retry phase', {
  wait: optional(duration(), 'The pause before each attempt.'),
  attempts: optional(integer(0, 1_000_000), 'How many attempts this phase makes.'),
});

export const retrySchema = section('a retry phase', {
  short: optional(phase, 'The first retries. By default 6 attempts, 30s apart.'),
  long: optional(phase, 'The retries after those. By default 6 attempts, 10m apart. Then the Process is held.'),
});

export const fingerprints = oneOrMore(
  scalar(z.string(), (written) => {
    const digest = /^SHA256:([A-Za-z\d+/]{43})=?$/i.exec(written.trim())?.[1];
    if (digest === undefined) throw invalid('This is not a fingerprint: one is "SHA256:" and 43 characters of base64.');
    return `SHA256:${digest}`;
  }),
);

export const proxyUrl = url('http', 'socks5', 'socks5h');

const partnerUrl = url(...schemes);
const agentSocket = asLocalPath(scalar(z.union([z.boolean(), z.string()]), (written) => written));
const oldAlgorithms = oneOrMore(scalar(z.string(), checkOldAlgorithm));

const jumpSchema = section('a setting of a jump host', {
  url: required(url('ssh'), 'The jump host, as in ssh://me@bastion.'),
  user: optional(text, "The login name at the jump host, if it is not the URL's."),
  password: secret('The login password at the jump host.'),
  key: optional(localPath, "A private key's file for the jump host."),
  passphrase: secret("That key's passphrase."),
  agent: optional(agentSocket, "True to log in through the SSH agent at SSH_AUTH_SOCK, or an agent's socket."),
  hostKey: optional(fingerprints, "The fingerprint of the jump host's key, or a list."),
  knownHosts: optional(localPath, 'A known_hosts file to check the jump host against when hostKey is not set.'),
  allowAlgorithms: optional(oldAlgorithms, 'Old SSH algorithms that the jump host needs.'),
});

export const partnerSchema = section('a setting of a partner', {
  url: required(
    partnerUrl,
    'Where the partner is: dropgate://, sftp://, s3://, ftp://, ftps://, ftps+implicit:// or http(s)://.',
  ),
  fallback: optional(partnerUrl, 'A second address, tried when the first cannot be reached.'),
  retry: optional(retrySchema, 'Retries for this partner. What is left out comes from the top-level retry.'),
  hours: optional(hoursSchema, 'When copies and commands may start there. Outside these hours they wait.'),
  connections: preset(integer(1, 256), 4, 'The most connections that are open at once.'),
  bandwidth: optional(rate, 'The most bytes a second over all connections, as in 10MB/s.'),
  timeout: preset(duration('1ms'), '3m', 'The longest silence before a connection counts as broken.'),
  proxy: optional(proxyUrl, 'A proxy through which the partner is reached: http://host:port or socks5://host:port.'),
  upload: optional(
    choice('staged', 'direct'),
    'SFTP, FTP and WebDAV: staged (the default) writes under a temporary name and renames. direct writes under the final name, for servers that take a file when it is closed, or allow no rename or stat. Over HTTP, direct also means that an upload whose answer is lost is not repeated.',
  ),
  temporaryName: optional(
    scalar(z.string(), checkTemporaryName),
    "SFTP, FTP and WebDAV: the name of an unfinished upload, as in '{name}.part', for servers that refuse a leading dot. It may hold {name}, {stem} and {token}.",
  ),
  jump: optional(jumpSchema, 'SFTP: an SSH server through which the partner is reached.'),
  streams: optional(
    integer(1, 16),
    'SFTP: how many parts of one large file travel at once. By default several with OpenSSH, and 1 with other servers.',
  ),
  allowAlgorithms: optional(
    oldAlgorithms,
    'SFTP: old ciphers, key exchanges, MACs or kinds of host key that the server needs, as in aes128-cbc. `dropgate partner test` prints them.',
  ),
  user: optional(text, "The login name, if it is not the URL's."),
  password: secret('The login password.'),
  key: optional(localPath, "A private key's file: for SFTP login, or with cert for TLS."),
  passphrase: secret("The private key's passphrase."),
  agent: optional(
    agentSocket,
    "SFTP: true to log in through the SSH agent at SSH_AUTH_SOCK, or the path of an agent's socket.",
  ),
  hostKey: optional(
    fingerprints,
    "SFTP: the fingerprint of the server's key, or a list. `dropgate partner test` prints it.",
  ),
  knownHosts: optional(localPath, 'SFTP: a known_hosts file to check the server against when hostKey is not set.'),
  fingerprint: optional(fingerprints, 'dropgate: what `dropgate fingerprint` prints on the partner, or a list.'),
  ca: optional(localPath, "A PEM file with the authorities that may sign the partner's certificate."),
  cert: optional(localPath, 'A PEM file with the certificate to show to this partner. It needs key.'),
  serverName: optional(text, "The name that the partner's certificate must carry, if not the URL's host."),
  compress: optional(flag, 'dropgate: compress every copy, not only those that ask for it.'),
  endpoint: optional(url('http', 'https'), "S3: the service's URL, for providers other than AWS."),
  region: optional(text, 'S3: the region.'),
  accessKeyId: optional(text, "S3: the access key's id. Without it, the AWS SDK looks for credentials as usual."),
  secretAccessKey: secret('S3: the secret access key.'),
  sessionToken: secret('S3: the token of temporary credentials.'),
  profile: optional(text, 'S3: a profile in the AWS credentials file.'),
  pathStyle: optional(flag, "S3: put the bucket in the URL's path instead of its host name."),
  partSize: optional(size('5MB', '5GiB'), 'S3: the size of each part of a multipart upload.'),
  method: optional(choice('PUT', 'POST'), 'HTTP: how a file is uploaded. By default PUT.'),
  headers: optional(named(text), 'HTTP: headers for every request, by name.'),
});

export type WrittenPartner = z.output<typeof partnerSchema>;
export type WrittenRetry = z.output<typeof retrySchema>;
