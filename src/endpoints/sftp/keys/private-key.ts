import { createHash } from 'node:crypto';
import ssh2, { type ParsedKey } from 'ssh2';
import { messageOf } from '../../../base/fault.ts';
import { pemKey } from './pem.ts';
import { puttyKey } from './putty.ts';
import { asOpenSshKey } from './wire.ts';

const MOST_KEPT = 64;

/** Unlocking a key is slow on purpose, and each connection needs it. */
const unlocked = new Map<string, Promise<ParsedKey | Error>>();

/** A key in OpenSSH's, OpenSSL's or PuTTY's form, or an error whose message says what to do. */
export function readPrivateKey(file: Buffer, passphrase: string | undefined): Promise<ParsedKey | Error> {
  const id = createHash('sha256').update(file).update(`\0${passphrase}`).digest('hex');
  if (unlocked.size >= MOST_KEPT) unlocked.clear();
  const key = unlocked.get(id) ?? unlock(textOf(file), passphrase);
  unlocked.set(id, key);
  return key;
}

/** One character for each byte, also of a file that Windows has saved as UTF-16. */
function textOf(file: Buffer): string {
  const bytes = file[0] === 0xff && file[1] === 0xfe ? Buffer.from(file.toString('utf16le')) : file;
  return bytes
    .toString('latin1')
    .replace(/^\xef\xbb\xbf/, '')
    .trim();
}

async function unlock(text: string, passphrase: string | undefined): Promise<ParsedKey | Error> {
  const own = /-----BEGIN OPENSSH PRIVATE KEY-----(.*?)-----END OPENSSH PRIVATE KEY-----/s.exec(text)?.[1];
  const isPutty = text.startsWith('PuTTY-User-Key-File-');
  if (own === undefined && !isPutty && !/-----BEGIN [A-Z ]*PRIVATE KEY-----/.test(text)) {
    const isPublic = /^(ssh-|ecdsa-|sk-)|PUBLIC KEY/.test(text);
    return new Error(`${isPublic ? 'it is a public key' : 'it holds no key'}. "key" must name the private key's file`);
  }
  const inner = Buffer.from(own ?? '', 'base64').toString('latin1');
  if (/sk-(ssh-ed25519|ecdsa-sha2-nistp256)@openssh\.com/.test(inner)) {
    return new Error('it belongs to a hardware token, which is not supported');
  }
  try {
    if (inner.startsWith('chacha20-poly1305', 19)) {
      return parsed((await import('./chacha.ts')).withoutChacha(Buffer.from(inner, 'latin1'), passphrase));
    }
    if (own !== undefined) return parsed(text.slice(text.indexOf('-----BEGIN OPENSSH')), passphrase);
    return parsed(asOpenSshKey(isPutty ? await puttyKey(text, passphrase) : pemKey(text, passphrase)));
  } catch (error) {
    const isEncrypted = /ENCRYPTED|^Encryption: aes/m.test(text) || inner.includes('bcrypt');
    if (isEncrypted && passphrase === undefined) return new Error('it is encrypted, and needs "passphrase"');
    const cause = isEncrypted ? '"passphrase" is wrong, or the file is damaged' : 'it cannot be read as a key';
    return new Error(`${cause} (${messageOf(error)})`);
  }
}

function parsed(text: string, passphrase?: string): ParsedKey {
  const found = ssh2.utils.parseKey(text, passphrase);
  if (found instanceof Error) throw found;
  return Array.isArray(found) ? found[0] : found;
}
