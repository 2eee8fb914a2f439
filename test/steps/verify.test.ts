import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checksumLine, readChecksum } from '../../src/steps/checksum.ts';
import { firstLineOf } from '../../src/steps/records.ts';
import { checkContent } from '../../src/steps/verify.ts';
import { utf16 } from '../config/load-files.ts';
import { scratch } from '../support/scratch.ts';

const FRAMED = { header: '^HDR,', trailer: '^TRL,(?<records>\\d+)$' };

/** The verdict, which must not depend on how the bytes are cut into chunks. */
function verdict(rules, content) {
  const bytes = Buffer.from(content);
  const verdicts = [bytes.length > 10_000 ? 4099 : 1, 70_001, 1e9].map((size) => {
    const check = checkContent(rules);
    for (let at = 0; at < bytes.length; at += size) check.update(bytes.subarray(at, at + size));
    try {
      return check.finish();
    } catch (error) {
      return `${error.kind}: ${error.message}`;
    }
  });
  expect(new Set(verdicts).size).toBe(1);
  return verdicts[0];
}

describe('header and trailer', () => {
  it.each([
    ['plainly', 'HDR,1\na\nb\nTRL,2\n'],
    ['with no last line end', 'HDR,1\na\nb\nTRL,2'],
    ['with CRLF, a mark and empty lines at the end', '\ufeffHDR,1\r\na\r\nb\r\nTRL,2\r\n\r\n\r\n'],
    ['with blanks on its last lines', 'HDR,1\na\nb\nTRL,2\n  \n\t'],
    ['with CR alone', 'HDR,1\ra\rb\rTRL,2\r'],
    ['with leading zeros, blanks and Ctrl-Z', 'HDR,1\r\na\r\nb\r\nTRL,0000002   \r\n\x1a'],
    ['in small letters', 'hdr,1\na\nb\ntrl,2\n'],
    ['as UTF-16', utf16('HDR,1\r\na\r\nb\r\nTRL,2\r\n')],
    ['as big-endian UTF-16', utf16('HDR,1\na\nb\nTRL,2\n', 'be')],
  ])('reads a file that was saved %s', (_, content) => {
    expect(verdict(FRAMED, content)).toBe('2 records');
  });

  it.each([
    ['', 'The file is empty'],
    ['a\nTRL,0\n', 'The first line, "a", is not the header'],
    ['HDR,1\na\nb', 'The last line, "b", is not the trailer'],
    ['HDR,1\na\nTRL,002\n', 'The trailer counts 2 records, but the file has 1 record'],
    ['HDR,1\na\n\nTRL,1\n', 'The trailer counts 1 records, but the file has 2 records'],
  ])('refuses %j', (content, cause) => {
    expect(verdict(FRAMED, content)).toContain(`invalid: ${cause}`);
  });

  it('counts the lines of a file that is longer than what is kept of it', () => {
    expect(verdict(FRAMED, `HDR,1\n${'some text\n'.repeat(50_000)}TRL,50000\n`)).toBe('50,000 records');
  });

  it('counts from the first line where there is no header', () => {
    expect(verdict({ trailer: FRAMED.trailer }, 'a\nb\nTRL,2\n')).toBe('2 records');
  });
});

describe('record length', () => {
  it.each([
    'abcd\nefgh\n',
    'abcd\r\nefgh\r\n\r\n',
    'abc\ndef\n',
    'abcd\n    \n  \n',
    'abcdefgh',
    'abcdefgh\r\n',
    'äbcd\nefgh',
    '\0\n\0\0\n\0\0\n',
  ])('accepts %j', (content) => {
    expect(verdict({ recordLength: 4 }, content)).toBe('2 records of length 4');
  });

  it.each([
    ['abcd\nef\n', 'Line 2 has a length of 2, not 4'],
    ['ab\nabcd\n', 'Line 1 has a length of 2, not 4'],
    ['abcd\n\nefgh\n', 'Line 2 is empty'],
    ['abcdef', 'The last record has a length of 2, not 4'],
    [`${'abcd\n'.repeat(60_000)}abcde\nabcd\n`, 'Line 60001 has a length of 5, not 4'],
  ])('refuses case %#', (content, cause) => {
    expect(verdict({ recordLength: 4 }, content)).toContain(cause);
  });

  it('finds header and trailer in records that have no line ends', () => {
    expect(verdict({ ...FRAMED, recordLength: 8 }, 'HDR,1   aaaaaaaabbbbbbbbTRL,02  ')).toBe('2 records of length 8');
  });
});

describe('the first line', () => {
  it.each(['HDR,é', 'HDR,é\r\nb', '\ufeffHDR,é\nb', utf16('HDR,é\r\nb'), Buffer.from('HDR,é\n', 'latin1')])(
    'is read however it was saved: case %#',
    (content) => expect(firstLineOf(Buffer.from(content))).toBe('HDR,é'),
  );
});

describe('checksum files', () => {
  const tool = (program, ...args) =>
    execFileSync(program, args, { cwd: scratch({ 'a b.csv': 'text', 'c.csv': 'other' }) });
  const read = (content) => readChecksum(Buffer.from(content), 'sums', 'a b.csv');
  const hex = '982d9e3eb996f559e633f4d194def3761d909f5a3b647d1a851fead67c32c9d1';

  it('reads what the usual programs write', () => {
    for (const flags of [[], ['-b'], ['--tag']]) {
      expect(read(tool('sha256sum', ...flags, 'c.csv', './a b.csv'))).toEqual({ algorithm: 'sha256', hex });
    }
    expect(read(tool('md5sum', 'a b.csv'))).toEqual({ algorithm: 'md5', hex: '1cb251ec0d568de6a929b520c4aed8d1' });
  });

  it.each([
    hex,
    `\ufeff${hex.toUpperCase()}\r\n\r\n`,
    utf16(`${hex}  A B.CSV\r\n`),
    `SHA256 hash of a b.csv:\r\n${hex.match(/../g).join(' ')}\r\nCertUtil: done\r\n`,
  ])('reads one however it was saved: case %#', (content) => expect(read(content).hex).toBe(hex));

  it('says when there is none for the file', () => {
    expect(() => read(hex.slice(0, 50))).toThrow('sums holds no checksum');
    expect(() => read(`${hex}  x\n${hex}  y\n`)).toThrow('sums lists no checksum for a b.csv');
  });

  it('writes lines that sha256sum checks, whatever the name', () => {
    const name = 'a\\b\nc';
    const cwd = scratch({ [name]: 'text' });
    writeFileSync(join(cwd, 'sums'), checksumLine(hex, name));
    expect(String(execFileSync('sha256sum', ['-c', 'sums'], { cwd }))).toContain('OK');
  });
});
