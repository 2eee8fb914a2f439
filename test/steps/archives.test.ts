import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { UNPACK_LIMITS } from '../../src/model/steps.ts';
import { gunzip, gzip } from '../../src/steps/gzip.ts';
import { openArchive } from '../../src/steps/unzip.ts';
import { zip } from '../../src/steps/zip.ts';
import { scratch } from '../support/scratch.ts';
import { installed } from '../support/servers.mjs';
import { failingAfter, flipped, inChunks, whole } from './bytes.ts';

const DATA = Buffer.from(randomBytes(1_300_000).toString('hex'));
const tool = (program, args, options) => execFileSync(program, args, { maxBuffer: 1e9, ...options });
const invalid = (cause) => ({ kind: 'invalid', message: expect.stringMatching(cause) });

describe('gzip', () => {
  const packed = tool('gzip', [], { input: DATA });
  const unpacked = (bytes, limits) => whole(gunzip(inChunks(bytes), { ...UNPACK_LIMITS, ...limits }));

  it.each([DATA, Buffer.alloc(0)])('agrees with gzip in both directions: case %#', async (data) => {
    expect(tool('gzip', ['-d'], { input: await whole(gzip(inChunks(data))) }).equals(data)).toBe(true);
    expect((await unpacked(tool('gzip', [], { input: data }))).equals(data)).toBe(true);
  });

  it('reads several members, and zeros after the last', async () => {
    const both = await unpacked(Buffer.concat([packed, packed, Buffer.alloc(200_000)]));
    expect(both.equals(Buffer.concat([DATA, DATA]))).toBe(true);
  });

  it.each([
    ['cut short', packed.subarray(0, -3), /cut short/],
    ['altered', flipped(packed, -6), /damaged/],
    ['followed by text', Buffer.concat([packed, Buffer.from('more text')]), /follow its end|damaged/],
    ['followed by zeros and more', Buffer.concat([packed, Buffer.alloc(200_000), packed]), /follow its end/],
    ['text', 'plain text', /not a gzip file/],
    ['empty', '', /not a gzip file/],
  ])('refuses a file that is %s', (_, bytes, cause) => expect(unpacked(bytes)).rejects.toMatchObject(invalid(cause)));

  it('stops at its limits', async () => {
    await expect(unpacked(packed, { maxSize: 1e6 })).rejects.toMatchObject(invalid(/more than 1.0 MB.*maxSize/));
    await expect(unpacked(gzipSync(Buffer.alloc(70e6)))).rejects.toMatchObject(invalid(/500 times.*maxRatio/));
  });

  it('passes on the error of its source', async () => {
    const error = new Error('the source changed');
    await expect(whole(gzip(failingAfter(DATA, error)))).rejects.toBe(error);
    await expect(whole(gunzip(failingAfter(packed, error), UNPACK_LIMITS))).rejects.toBe(error);
    await expect(whole(zip(failingAfter(DATA, error), 'a', new Date()))).rejects.toBe(error);
  });
});

describe.skipIf(!(installed('/usr/bin/zip', 'zip') && installed('/usr/bin/unzip', 'unzip')))('zip', () => {
  function packed(files, ...args) {
    const cwd = scratch(files);
    if (args.includes('-y')) symlinkSync('a', join(cwd, 'link'));
    tool('zip', ['-q', '-r', ...args, 'x.zip', '.'], { cwd });
    return readFileSync(join(cwd, 'x.zip'));
  }
  const renamed = (bytes, from, to) => Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1');
  async function unpacked(bytes, limits) {
    const file = join(scratch({ 'x.zip': bytes }), 'x.zip');
    const found = {};
    const { members, close } = await openArchive(file, { ...UNPACK_LIMITS, ...limits });
    onTestFinished(close);
    for (const { path, read } of members) found[path] = String(await whole(read()));
    return found;
  }

  it.each([DATA, Buffer.alloc(0)])('writes what Info-ZIP reads: case %#', async (data) => {
    const file = join(scratch(), 'x.zip');
    writeFileSync(file, await whole(zip(inChunks(data), 'a b.csv', new Date())));
    expect(String(tool('unzip', ['-t', file]))).toContain('No errors');
    expect(tool('unzip', ['-p', file, 'a b.csv']).equals(data)).toBe(true);
  });

  it.each(['-6', '-0', '-fz', '-fd'])('reads what Info-ZIP wrote with %s', async (flag) => {
    const files = { 'big.csv': String(DATA), 'sub/é ü.txt': 'text', empty: '' };
    expect(await unpacked(packed({ ...files, 'folder/': '' }, flag))).toEqual(files);
  });

  it("takes Windows's backslashes for folders", async () => {
    expect(await unpacked(renamed(packed({ xx_yy: 'a' }), 'xx_yy', 'xx\\yy'))).toEqual({ 'xx/yy': 'a' });
  });

  it.each([
    ['a member that climbs', () => renamed(packed({ xx_yy: 'a' }), 'xx_yy', '../yy'), /would leave its folder/],
    ['one that climbs on Windows', () => renamed(packed({ xx_yy: 'a' }), 'xx_yy', '..\\yy'), /would leave/],
    ['an absolute path', () => renamed(packed({ xx_yy: 'a' }), 'xx_yy', '/x/yy'), /would leave/],
    ['a link', () => packed({ a: 'a' }, '-y'), /"link" is a link/],
    ['a name twice', () => renamed(packed({ xx_1: 'a', xx_2: 'b' }), 'xx_2', 'xx_1'), /twice/],
    ['a file as a folder', () => renamed(packed({ xx: 'a', xx_2: 'b' }), 'xx_2', 'xx/2'), /both a file and a folder/],
    ['a password', () => packed({ a: 'a' }, '-P', 'x'), /password/],
    ['another method', () => packed({ a: DATA }, '-Z', 'bzip2'), /bzip2/],
    ['an altered stored member', () => flipped(packed({ a: DATA }, '-0'), 5000), /damaged at a: its CRC is wrong/],
    ['an altered packed member', () => flipped(packed({ a: DATA }), 5000), /damaged at a/],
    ['no end', () => packed({ a: DATA }).subarray(0, 5000), /not a zip archive, or it is damaged or cut short/],
    ['nothing', () => '', /not a zip archive/],
  ])('refuses an archive with %s', (_, bytes, cause) =>
    expect(unpacked(bytes())).rejects.toMatchObject(invalid(cause)),
  );

  it('stops at its limits', async () => {
    const three = packed({ a: DATA, b: 'b', c: 'c' });
    await expect(unpacked(three, { maxMembers: 2 })).rejects.toMatchObject(invalid(/3 members.*maxMembers/));
    await expect(unpacked(three, { maxSize: 1e6 })).rejects.toMatchObject(invalid(/maxSize/));
    await expect(unpacked(packed({ a: Buffer.alloc(70e6) }))).rejects.toMatchObject(invalid(/maxRatio/));
  });

  it('refuses a member that is larger than it says', async () => {
    const bytes = packed({ a: DATA });
    bytes.writeUInt32LE(10, bytes.lastIndexOf('PK\x01\x02') + 24);
    await expect(unpacked(bytes)).rejects.toMatchObject(invalid(/damaged at a: too many bytes/));
  });
});
