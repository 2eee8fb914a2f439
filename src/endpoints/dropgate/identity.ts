import { createHash, createPrivateKey, randomUUID, X509Certificate } from 'node:crypto';
import { existsSync, linkSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { errorCode, Fault, messageOf, systemFault } from '../../base/fault.ts';
import { system } from '../../base/system.ts';
import type { KeyPairSettings } from '../../model/settings.ts';
import { makeStateFolder } from '../../store/state-folder.ts';
import { selfSigned } from './self-signed.ts';

export interface Identity {
  cert: string;
  key: string;
  fingerprint: string;
}

interface Owner {
  node: string;
  state: string;
  file?: string;
  identity?: KeyPairSettings & { passphrase?: string };
}

/** Key and certificate share one file, so that they appear together or not at all. */
export function identityFile(state: string): string {
  return join(state, 'identity.pem');
}

/** Of the public key, so that a renewed certificate keeps it. */
export function fingerprintOf(certificate: X509Certificate): string {
  const key = certificate.publicKey.export({ type: 'spki', format: 'der' });
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
}

export function isPinned(fingerprint: string, pins: string[]): boolean {
  const digest = (text: string): string => text.trim().replace(/^SHA256:|=+$/gi, '');
  return pins.some((pin) => digest(pin) === digest(fingerprint));
}

/** What this node shows to other dropgates: `identity`, or else a key that is made at first need. */
export async function loadIdentity(context: Owner): Promise<Identity> {
  return readIdentity(context);
}

export function readIdentity(owner: Owner): Identity {
  const { node, state, identity } = owner;
  const own = identityFile(state);
  if (!identity && !existsSync(own)) createOnce(owner, selfSigned(node));
  const files = identity ?? { cert: own, key: own };
  const cert = readCertificates(files.cert);
  const keyText = readPem(files.key);
  try {
    const leaf = cert[0] as X509Certificate;
    const key = createPrivateKey({ key: keyText, passphrase: identity?.passphrase ?? '' });
    if (!leaf.checkPrivateKey(key)) throw new Error(`it does not belong to the certificate ${files.cert}`);
    return {
      cert: cert.join(''),
      key: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
      fingerprint: fingerprintOf(leaf),
    };
  } catch (error) {
    throw new Fault('invalid', `Cannot use the private key ${files.key}: ${messageOf(error)}`, { cause: error });
  }
}

/** Every certificate in a PEM file; at least one. */
export function readCertificates(file: string): X509Certificate[] {
  const blocks = readPem(file).match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
  try {
    if (!blocks) throw new Error('it has no BEGIN CERTIFICATE block. Save it in PEM form.');
    return blocks.map((block) => new X509Certificate(block));
  } catch (error) {
    throw new Fault('invalid', `Cannot use the certificate ${file}: ${messageOf(error)}`, { cause: error });
  }
}

function readPem(file: string): string {
  try {
    return readFileSync(file, 'utf8').replace(/^\ufeff/, '');
  } catch (error) {
    // Never 'missing', which the core would take to mean the file that it sends.
    throw new Fault('unavailable', messageOf(systemFault(error, `read ${file}`)), { cause: error });
  }
}

/** A link never replaces, so programs that start together all end up with the first one's key. */
function createOnce(owner: Owner, text: string): void {
  const file = identityFile(owner.state);
  const draft = `${file}.${randomUUID()}`;
  try {
    makeStateFolder(owner);
    try {
      writeFileSync(draft, text, { mode: 0o600, flag: 'wx', flush: true });
      linkSync(draft, file);
    } finally {
      rmSync(draft, { force: true });
    }
    system.syncFolder(dirname(file));
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw systemFault(error, `create this node's key ${file}`);
  }
}
