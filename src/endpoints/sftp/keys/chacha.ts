import { createDecipheriv } from 'node:crypto';
// @ts-expect-error It has no types.
import { pbkdf } from 'bcrypt-pbkdf';
import { fieldsOf, openSshFile } from './wire.ts';

const MAGIC_LENGTH = 'openssh-key-v1\0'.length;

/** Decrypts OpenSSH's file under the one cipher that ssh2 cannot, and gives it unencrypted. */
export function withoutChacha(file: Buffer, passphrase: string | undefined): string {
  const head = fieldsOf(file.subarray(MAGIC_LENGTH), 3);
  const options = head[2] as Buffer;
  const [salt] = fieldsOf(options, 1) as [Buffer];
  // Behind the three fields and the number of keys.
  const body = file.subarray(head.reduce((at, { length }) => at + 4 + length, MAGIC_LENGTH + 4));
  const [publicBlob, encrypted] = fieldsOf(body, 2) as [Buffer, Buffer];
  const [phrase, key] = [Buffer.from(passphrase ?? ''), Buffer.alloc(64)];
  pbkdf(phrase, phrase.length, salt, salt.length, key, key.length, options.readUInt32BE(4 + salt.length));
  // The block counter starts at 1. A wrong passphrase shows in the check numbers of what comes out.
  const counter = Buffer.concat([Buffer.of(1)], 16);
  return openSshFile(publicBlob, createDecipheriv('chacha20', key.subarray(0, 32), counter).update(encrypted));
}
