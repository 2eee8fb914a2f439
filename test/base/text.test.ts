import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { decodeText, encodeLike, MAX_TEXT_BYTES, readTextFile } from '../../src/base/text.ts';
import { utf16 } from '../config/load-files.ts';
import { scratch } from '../support/scratch.ts';

const TEXT = 'name: Zürich €\nsize: 1\n';
const crlf = TEXT.replaceAll('\n', '\r\n');
const unicode = {
  'UTF-8': Buffer.from(TEXT),
  'UTF-8 with a mark and CRLF': Buffer.from(`\ufeff${crlf}`),
  'UTF-16LE with CRLF': utf16(crlf),
  'UTF-16BE with CRLF': utf16(crlf, 'be'),
  'UTF-16LE with no mark': utf16(TEXT, 'le', ''),
  'UTF-16BE with no mark': utf16(TEXT, 'be', ''),
};

describe('text that people wrote', () => {
  it.each(
    Object.entries({
      ...unicode,
      'Windows-1252': Buffer.from(TEXT.replace('€', '\x80'), 'latin1'),
      'CR alone': Buffer.from(TEXT.replaceAll('\n', '\r')),
      'a Ctrl-Z at the end': Buffer.from(`${crlf}\x1a`),
    }),
  )('reads the same as %s', (_name, bytes) => {
    expect(decodeText(bytes, 'a')).toBe(TEXT);
  });

  it('does not take Windows-1252 quotes for UTF-8', () => {
    expect(decodeText(Buffer.from('\x84gro\xdf\x93', 'latin1'), 'a')).toBe('„groß“');
  });

  it.each(Object.entries(unicode))('is written back as %s', (_name, bytes) => {
    expect(encodeLike(bytes, TEXT)).toEqual(bytes);
  });

  it.each([
    [Buffer.from('PK\x03\x04\0\0'), 'a is not text'],
    [utf16(TEXT).subarray(0, 9), 'cut short'],
    [Buffer.from('\xef\xbb\xbfZ\xfcrich', 'latin1'), 'line 1 is in another encoding'],
    [Buffer.concat([Buffer.from(TEXT), Buffer.of(0x92)]), 'is UTF-8, but line 3 is in another encoding'],
    [Buffer.alloc(MAX_TEXT_BYTES + 1, 'a'), 'too large'],
  ])('is refused with the cause (%#)', (bytes, cause) => {
    expect(() => decodeText(bytes, 'a')).toThrow(cause);
  });

  it('refuses a folder and a pipe instead of waiting', () => {
    const folder = scratch();
    execFileSync('mkfifo', [join(folder, 'pipe')]);
    expect(() => readTextFile(folder)).toThrow('it is a folder');
    expect(() => readTextFile(join(folder, 'pipe'))).toThrow('not a regular file');
    expect(() => readTextFile(join(folder, 'none'))).toThrow('it does not exist');
  });
});
