import { existsSync, readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity, createSecureContext, type SecureVersion } from 'node:tls';
import { Fault, messageOf, systemFault } from '../../base/fault.ts';
import type { PostgresParameters } from '../../base/postgres-url.ts';
import { userFile } from './parameters.ts';

/** For each mode, whether its first and its second try use TLS. */
const tries: Record<string, boolean[] | undefined> = {
  disable: [false],
  allow: [false, true],
  prefer: [true, false],
  require: [true],
  'no-verify': [true],
  'verify-ca': [true],
  'verify-full': [true],
};

export function sslMode({ sslmode, ssl, requiressl, sslrootcert, sslnegotiation }: PostgresParameters): string {
  if (sslmode !== undefined) return sslmode;
  if (sslrootcert === 'system' || ssl === '1') return 'verify-full';
  if (ssl === 'true' || ssl === 'no-verify' || requiressl === '1' || sslnegotiation === 'direct') return 'require';
  if (ssl === '0' || ssl === 'false') return 'disable';
  // Whoever names an authority expects it to be used: a server that fails the check is not then tried in the clear.
  return sslrootcert === undefined ? 'prefer' : 'verify-full';
}

/** The ways to try one host, in order. False is without TLS. */
export function tlsChoices(parameters: PostgresParameters, host: string): (ConnectionOptions | false)[] {
  const mode = sslMode(parameters);
  const choices = tries[mode];
  if (!choices) {
    throw new Fault(
      'refused',
      `sslmode must be disable, allow, prefer, require, verify-ca or verify-full, not "${mode}"`,
    );
  }
  if (host.startsWith('/')) return [false];
  return choices.map((secure) => secure && tlsOptions(parameters, mode, host));
}

function tlsOptions(parameters: PostgresParameters, mode: string, host: string): ConnectionOptions {
  const ca = parameters.sslrootcert === 'system' ? undefined : read(parameters.sslrootcert, 'root.crt');
  const cert = read(parameters.sslcert, 'postgresql.crt');
  const files = {
    ca,
    cert,
    key: cert && read(parameters.sslkey, 'postgresql.key'),
    crl: read(parameters.sslcrl, 'root.crl'),
  };
  try {
    return {
      secureContext: createSecureContext({
        ...files,
        passphrase: parameters.sslpassword,
        minVersion: parameters.ssl_min_protocol_version as SecureVersion | undefined,
        maxVersion: parameters.ssl_max_protocol_version as SecureVersion | undefined,
      }),
      servername: isIP(host) ? undefined : host,
      rejectUnauthorized: mode.startsWith('verify') || (mode !== 'no-verify' && ca !== undefined),
      // An authority that signs for anyone proves nothing without the name.
      checkServerIdentity: (_, shown) => (mode === 'verify-full' || !ca ? checkServerIdentity(host, shown) : undefined),
    };
  } catch (error) {
    throw new Fault('refused', `sslcert, sslkey or another TLS option cannot be used: ${messageOf(error)}`);
  }
}

function read(named: string | undefined, usual: string): Buffer | undefined {
  const file = named ?? userFile(`.postgresql/${usual}`, usual);
  try {
    return named !== undefined || existsSync(file) ? readFileSync(file) : undefined;
  } catch (error) {
    throw new Fault('refused', messageOf(systemFault(error, `read ${file}`)));
  }
}
