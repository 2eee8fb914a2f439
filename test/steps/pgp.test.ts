import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { decrypt, encrypt } from '../../src/steps/pgp/pgp.ts';
import { utf16 } from '../config/load-files.ts';
import { gnupg, hasGpg } from '../support/pgp.ts';
import { scratch } from '../support/scratch.ts';
import { failingAfter, flipped, inChunks, whole } from './bytes.ts';

const { gpg, key } = gnupg();
const DATA = randomBytes(2_500_000);
const PASSPHRASE = 'sésame "ouvre" $toi';
const LONG_AGO = '20200101T000000';

describe.skipIf(!hasGpg)('PGP', () => {
  let ours, bank, stranger, expired;
  beforeAll(() => {
    ours = key('ours', { passphrase: PASSPHRASE, made: LONG_AGO });
    bank = key('bank');
    stranger = key('stranger');
    expired = key('expired', { made: LONG_AGO, expires: '1y' });
  });
  const toUs = (...args) => gpg(['-r', '=ours', '--encrypt', ...args], DATA);
  const opened = (message, from, passphrase = PASSPHRASE, file = ours.sec) =>
    whole(decrypt(inChunks(message), { kind: 'decrypt', key: { file }, from }, passphrase));
  const sealed = (step, passphrase, chunks = inChunks(DATA)) =>
    whole(encrypt(chunks, { kind: 'encrypt', ...step }, '-a b.csv', passphrase));

  it.each([{}, { armor: true }, { compress: true }])('writes what gpg decrypts and verifies: %j', async (options) => {
    const message = await sealed({ to: [bank.pub], sign: { file: ours.sec }, ...options }, PASSPHRASE);
    const status = join(scratch(), 'status');
    expect(gpg(['--status-file', status, '--decrypt'], message).equals(DATA)).toBe(true);
    expect(readFileSync(status, 'utf8')).toMatch(/GOODSIG \w+ ours/);
  });

  it('encrypts an empty file, and to several keys', async () => {
    const message = await sealed({ to: [bank.pub, ours.pub] }, undefined, inChunks(''));
    expect(gpg(['--try-secret-key', '=bank', '--passphrase', PASSPHRASE, '--decrypt'], message)).toHaveLength(0);
    expect(await opened(message)).toHaveLength(0);
  });

  it('reads what gpg wrote, whoever else signed it', async () => {
    expect((await opened(toUs('--armor'))).equals(DATA)).toBe(true);
    expect((await opened(toUs('-s', '-u', '=stranger'))).equals(DATA)).toBe(true);
    expect((await opened(toUs('-s', '-u', '=bank'), [bank.pub])).equals(DATA)).toBe(true);
    expect((await opened(toUs('-s', '-u', '=stranger', '-u', '=bank'), [bank.pub])).equals(DATA)).toBe(true);
  });

  it('reads a key however it was saved', async () => {
    const text = readFileSync(bank.pub, 'utf8');
    const saved = { a: utf16(text.replaceAll('\n', '\r\n')), b: `\ufeff${text}`, c: gpg(['--export', '=bank']) };
    const folder = scratch({ ...saved, d: `Our key:\n${text.replace(/^/gm, '  ')}` });
    for (const name of 'abcd') expect(gpg(['-d'], await sealed({ to: [join(folder, name)] })).equals(DATA)).toBe(true);
  });

  it.each([
    ['altered', () => flipped(toUs('-z', '0'), 1_000_000), /damaged, cut short or altered/],
    ['cut short', () => toUs().subarray(0, 2_000_000), /damaged, cut short or altered/],
    ['cut just before its end', () => toUs('-z', '0').subarray(0, -10), /damaged, cut short or altered/],
    ['followed by plain text', () => Buffer.concat([toUs(), gpg(['--store'], 'more')]), /damaged/],
    ['without an integrity check', () => toUs('--rfc2440', '--cipher-algo', 'CAST5'), /no integrity check/],
    ['only signed', () => gpg(['-s', '-u', '=bank'], DATA), /is not encrypted/],
    ['for another key', () => gpg(['-e', '-r', '=bank'], DATA), /encrypted to \w{16}, not to the key in/],
    ['under a password', () => gpg(['-c', '--passphrase', 'x'], DATA), /with a password/],
    ['no message', () => 'plain text\n', /not a PGP message/],
    ['empty', () => '', /not a PGP message/],
  ])('refuses a message that is %s', async (_, message, cause) => {
    await expect(opened(message())).rejects.toMatchObject({ kind: 'invalid', message: expect.stringMatching(cause) });
  });

  it('refuses a message that its sender has not signed', async () => {
    const from = [bank.pub, expired.pub];
    await expect(opened(toUs(), from)).rejects.toThrow('is not signed');
    await expect(opened(toUs('-s', '-u', '=stranger'), from)).rejects.toThrow('signed with another key');
    const ownSignature = toUs('-s', '-u', '=ours', '--passphrase', PASSPHRASE);
    await expect(opened(ownSignature, from)).rejects.toThrow('signed with another key');
    const old = toUs('-s', '-u', '=expired', '--faked-system-time', '20200202T000000');
    await expect(opened(old, from)).rejects.toThrow('signed with a key that has expired');
  });

  it('says what is wrong with a key', async () => {
    await expect(opened(toUs(), undefined, 'other')).rejects.toThrow(/passphrase of the key in .* is wrong/);
    await expect(opened(toUs(), undefined, '')).rejects.toThrow('needs a passphrase');
    await expect(sealed({ to: [bank.pub], sign: { file: ours.sec } }, 'other')).rejects.toThrow('is wrong');
    await expect(opened(toUs(), undefined, '', stranger.pub)).rejects.toThrow('holds no secret key');
    await expect(sealed({ to: [expired.pub] })).rejects.toThrow('expired on 2020-12-31');
    await expect(sealed({ to: [join(scratch({ k: 'text' }), 'k')] })).rejects.toThrow('holds no PGP key');
  });

  async function betweenFiles(content, step, target = join(scratch(), 'target'), chunks = inChunks(content)) {
    const [input, output] = [await open(join(scratch({ source: content }), 'source')), await open(target, 'w+')];
    onTestFinished(() => Promise.all([input.close(), output.close()]));
    // A full device reads as endless zeros.
    const readable = target === '/dev/full' ? { fd: output.fd, read: async () => ({ bytesRead: 0 }) } : output;
    const told = await whole(step(chunks, { input: input.fd, size: content.length, output: readable }));
    expect(told.equals(readFileSync(target))).toBe(true);
    return told;
  }
  const sealing = (chunks, files) =>
    encrypt(chunks, { kind: 'encrypt', to: [ours.pub], sign: { file: ours.sec } }, 'a', PASSPHRASE, files);
  const opening = (chunks, files) =>
    decrypt(chunks, { kind: 'decrypt', key: { file: ours.sec }, from: [ours.pub] }, PASSPHRASE, files);

  it('works from one open file to another, and tells a full disk from a damaged message', async () => {
    const message = await betweenFiles(DATA, sealing);
    expect((await betweenFiles(message, opening)).equals(DATA)).toBe(true);
    await expect(betweenFiles(flipped(message, 99_000), opening)).rejects.toMatchObject({ kind: 'invalid' });
    const full = { kind: 'unavailable', message: expect.stringContaining('No space left') };
    await expect(betweenFiles(DATA, sealing, '/dev/full')).rejects.toMatchObject(full);
    await expect(betweenFiles(message, opening, '/dev/full')).rejects.toMatchObject(full);
    const error = new Error('the source changed');
    await expect(betweenFiles(DATA, sealing, undefined, failingAfter(DATA, error))).rejects.toBe(error);
  });

  it('never ends a message whose source failed', async () => {
    const error = new Error('the source changed');
    await expect(sealed({ to: [bank.pub] }, undefined, failingAfter(DATA, error))).rejects.toBe(error);
  });
});
