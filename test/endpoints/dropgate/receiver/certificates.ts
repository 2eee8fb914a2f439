import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../../support/scratch.ts';

const openssl = (words, input) => execFileSync('openssl', words.flat(), { input, stdio: 'pipe' });

/** A key and a certificate as OpenSSL makes them: signed by `by`, or else by itself. */
export function certificate(name, { by, authority = !by, host, days = 2, passphrase } = {}) {
  const extensions = `basicConstraints=CA:${authority}\n${host ? `subjectAltName=${host}\n` : ''}`;
  const folder = scratch({ extensions });
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  const request = openssl([
    ['req', '-new', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-keyout', key, '-subj', `/CN=${name}`],
    passphrase ? ['-passout', `pass:${passphrase}`] : ['-nodes'],
  ]);
  const signer = by ? ['-CA', by.cert, '-CAkey', by.key] : ['-signkey', key];
  openssl(
    [['x509', '-req', '-days', String(days), '-extfile', join(folder, 'extensions'), '-out', cert], signer],
    request,
  );
  if (by?.by) appendFileSync(cert, readFileSync(by.cert));
  return { cert, key, by };
}

/** The fingerprint as OpenSSL works it out. */
export function fingerprintByOpenssl(cert) {
  const publicKey = openssl(['pkey', '-pubin', '-outform', 'der'], openssl(['x509', '-in', cert, '-pubkey', '-noout']));
  return `SHA256:${openssl(['dgst', '-sha256', '-binary'], publicKey).toString('base64').replace('=', '')}`;
}
