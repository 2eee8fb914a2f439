import { createDecipheriv, createHash, createHmac } from 'node:crypto';
import { field, fieldsOf, type KeyFields } from './wire.ts';

// The form is described in appendix C of PuTTY's manual.

interface Secrets {
  cipherKey: Buffer;
  iv: Buffer;
  mac: [hash: string, key: Buffer];
}

type Headers = Map<string, string>;

/** `text` has one character for each byte of the file, since the comment is under the MAC as it was written. */
export async function puttyKey(text: string, passphrase: string | undefined): Promise<KeyFields> {
  const headers = headersOf(text);
  const get = (name: string): string => headers.get(name) ?? '';
  const version = [2, 3].find((each) => headers.has(`PuTTY-User-Key-File-${each}`));
  if (!version) throw new Error("only versions 2 and 3 of PuTTY's form are read");
  const type = get(`PuTTY-User-Key-File-${version}`).trim();
  const encryption = get('Encryption').trim();
  const isEncrypted = encryption !== 'none';
  const phrase = Buffer.from(isEncrypted ? (passphrase ?? '') : '');
  const { cipherKey, iv, mac } = version === 2 ? secretsOfVersion2(phrase) : await secretsOfVersion3(headers, phrase);

  const publicBlob = Buffer.from(get('Public-Lines'), 'base64');
  let privateBlob = Buffer.from(get('Private-Lines'), 'base64');
  if (isEncrypted) {
    const decipher = createDecipheriv('aes-256-cbc', cipherKey, iv).setAutoPadding(false);
    privateBlob = Buffer.concat([decipher.update(privateBlob), decipher.final()]);
  }
  const covered = [type, encryption, Buffer.from(get('Comment'), 'latin1'), publicBlob, privateBlob];
  const expected = createHmac(...mac).update(Buffer.concat(covered.map(field)));
  if (expected.digest('hex') !== get('Private-MAC').trim()) throw new Error('its checksum is wrong');
  return keyFields(type, publicBlob, privateBlob);
}

/** The value of a header that counts lines is those lines. */
function headersOf(text: string): Headers {
  const headers: Headers = new Map();
  const lines = text.split(/\r\n?|\n/);
  while (lines.length > 0) {
    const [, name = '', value = ''] = /^([\w-]+): ?(.*)$/s.exec(lines.shift() as string) ?? [];
    headers.set(name, name.endsWith('-Lines') ? lines.splice(0, Number(value)).join('') : value);
  }
  return headers;
}

function secretsOfVersion2(phrase: Buffer): Secrets {
  const sha1 = (start: Buffer | string): Buffer => createHash('sha1').update(start).update(phrase).digest();
  return {
    cipherKey: Buffer.concat([sha1(Buffer.of(0, 0, 0, 0)), sha1(Buffer.of(0, 0, 0, 1))], 32),
    iv: Buffer.alloc(16),
    mac: ['sha1', sha1('putty-private-key-file-mac-key')],
  };
}

async function secretsOfVersion3(headers: Headers, phrase: Buffer): Promise<Secrets> {
  const flavour = headers.get('Key-Derivation')?.trim();
  let bytes = Buffer.alloc(0);
  if (flavour !== undefined) {
    const { argon2dAsync, argon2iAsync, argon2idAsync } = await import('@noble/hashes/argon2.js');
    const argon2 = { Argon2d: argon2dAsync, Argon2i: argon2iAsync, Argon2id: argon2idAsync }[flavour];
    if (!argon2) throw new Error(`its key derivation, ${flavour}, is not known`);
    const number = (name: string): number => Number(headers.get(`Argon2-${name}`));
    const cost = { m: number('Memory'), t: number('Passes'), p: number('Parallelism'), dkLen: 80 };
    bytes = Buffer.from(await argon2(phrase, Buffer.from(headers.get('Argon2-Salt') ?? '', 'hex'), cost));
  }
  return { cipherKey: bytes.subarray(0, 32), iv: bytes.subarray(32, 48), mac: ['sha256', bytes.subarray(48)] };
}

function keyFields(type: string, publicBlob: Buffer, privateBlob: Buffer): KeyFields {
  const publicOf = (count: number): Buffer[] => fieldsOf(publicBlob, count + 1).slice(1);
  if (type === 'ssh-rsa') {
    const [[e, n], [d, p, q, iqmp]] = [publicOf(2), fieldsOf(privateBlob, 4)];
    return { type, publicFields: publicOf(2), privateFields: [n, e, d, iqmp, p, q] as Buffer[] };
  }
  const [secret] = fieldsOf(privateBlob, 1) as [Buffer];
  if (type === 'ssh-ed25519') {
    const publicFields = publicOf(1);
    // PuTTY writes the seed as a little-endian number, so zeros at its end may be left out.
    const seed = Buffer.concat([secret], 32);
    return { type, publicFields, privateFields: [...publicFields, Buffer.concat([seed, ...publicFields])] };
  }
  if (!/^(ssh-dss|ecdsa-sha2-nistp\d+)$/.test(type)) throw new Error(`keys of the type ${type} are not supported`);
  const publicFields = publicOf(type === 'ssh-dss' ? 4 : 2);
  return { type, publicFields, privateFields: [...publicFields, secret] };
}
