import { spawnSync } from 'node:child_process';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { codecFor } from '../../../src/core/convert/codecs.ts';
import { converterFor } from '../../../src/core/convert/convert.ts';
import { CODEPAGE_NAMES, codepageName } from '../../../src/language/codepage-names.ts';
import { scratch } from '../../support/scratch.ts';

const bytes = (text) => Buffer.from(text, 'latin1');
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const allBytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const text = { datatype: 'text' };
const pages = (...codepage) => ({ codepage });

async function convert(from, to, input, size = Infinity, folder = '.') {
  const chunks = [];
  for (let at = 0; at < input.length; at += size) chunks.push(input.subarray(at, at + size));
  return buffer((await converterFor(from, to, folder))(Readable.from(chunks)));
}

it.each([
  [{}, {}],
  [{ datatype: 'binary' }, text],
  [{ xlate: false, stripBlanks: false }, {}],
  [{ datatype: 'vb' }, {}],
])('leaves the bytes alone for %j to %j', async (from, to) => {
  expect(await converterFor(from, to, '.')).toBeUndefined();
});

it.each([
  ['ends every line with LF', text, {}, 'a\r\nb\n\nc\rd', 'a\nb\n\nc\rd\n'],
  ['leaves an empty file empty', text, {}, '', ''],
  ['writes CRLF without doubling one', {}, { lineEnd: 'crlf' }, 'a\r\nb\n', 'a\r\nb\r\n'],
  ['keeps CR where lines end in LF alone', { lineEnd: 'lf' }, {}, 'a\r\nb\r', 'a\r\nb\r\n'],
  ['keeps bytes of any codepage in text', text, {}, '\xef\xbb\xbf\xc3\x85\xff\n', '\xef\xbb\xbf\xc3\x85\xff\n'],
  ['strips trailing blanks only', { stripBlanks: true }, {}, ' a  b  \r\n   \nc\t \n  ', ' a  b\n\nc\t\n\n'],
  ['pads lines to records', {}, { recordLength: 4 }, 'ab\r\n\nabcd', 'ab      abcd'],
  ['cuts records into lines', { recordLength: 3 }, {}, 'a  bcd', 'a  \nbcd\n'],
  ['shortens records by their blanks', { recordLength: 4, stripBlanks: true }, { recordLength: 2 }, 'a   bc  ', 'a bc'],
  ['counts a record in bytes', pages('ISO-8859-1', 'UTF-8'), { recordLength: 3 }, '\xe9\n', '\xc3\xa9 '],
  ['pads with EBCDIC blanks', pages('UTF-8', 'IBM-037'), { recordLength: 3 }, 'A\n', '\xc1\x40\x40'],
  [
    'reads EBCDIC records',
    { recordLength: 2, ...pages('IBM-037') },
    { stripBlanks: true },
    '\xc1\x40\xf1\xf2',
    'A\n12\n',
  ],
  ['reads both EBCDIC line ends', { ...text, ...pages('IBM-1047') }, {}, '\xc1\x15\xc2\x25', 'A\nB\n'],
  ['writes the line end of z/OS UNIX', {}, { lineEnd: 'nl', ...pages('IBM-1047') }, 'A\n', '\xc1\x15'],
  ['drops a UTF-8 mark', pages('UTF-8', 'windows-1252'), {}, '\xef\xbb\xbf\xe2\x82\xac', '\x80'],
  [
    'follows a UTF-16 mark',
    { ...text, ...pages('UTF-16') },
    {},
    '\xfe\xff\xd8\x3d\xde\x00\0\r\0\n',
    '\xf0\x9f\x98\x80\n',
  ],
  ['marks UTF-16', {}, pages('UTF-16'), 'ab', '\xff\xfea\0b\0'],
  ['reads Shift_JIS', pages('Shift_JIS'), {}, '\x93\xfa', '\xe6\x97\xa5'],
  ['sends with the default table', { xlate: true }, { recordLength: 2 }, 'A\n[\n', '\xc1\x40\xba\x40'],
  ['receives with the default table', { recordLength: 2 }, { xlate: true, stripBlanks: true }, '\xc1\x40', 'A\n'],
  ['applies both default tables', { xlate: true }, { xlate: true }, 'A[\xe9', 'A[\xe9'],
  ['writes blocks', text, { datatype: 'vb' }, 'ab\n\n', '\0\x0e\0\0\0\x06\0\0ab\0\x04\0\0'],
  ['reads blocks', { datatype: 'vb' }, text, '\0\x0a\0\0\0\x06\0\0ab\0\x09\0\0\0\x05\0\0c', 'ab\nc\n'],
])('%s, wherever the chunks are cut', async (_, from, to, input, output) => {
  for (const size of [1, 2, 3, Infinity]) expect(await convert(from, to, bytes(input), size)).toEqual(bytes(output));
});

it.each([
  [pages('UTF-8', 'IBM-037'), {}, Buffer.from('ok\nné 5€'), 'line 2, column 5: IBM-037 has no "€" (U+20AC)'],
  [pages('UTF-8', 'Shift_JIS'), text, Buffer.from('日\r\n本😀'), 'line 2, column 2: Shift_JIS has no "😀" (U+1F600)'],
  [pages('UTF-8', 'ASCII'), {}, Buffer.from('\ufffd'), 'line 1, column 1: ASCII has no "\ufffd" (U+FFFD)'],
  [pages('UTF-8', 'IBM-500'), {}, bytes('a\n\ncaf\xe9 noir'), 'line 3, column 4: the byte 0xE9 is not UTF-8'],
  [pages('UTF-8', 'UTF-16'), text, hex('61 e282'), 'line 1, column 2: the byte 0xE2 is not UTF-8'],
  [pages('windows-1252'), {}, hex('61 81'), 'line 1, column 2: the byte 0x81 is not windows-1252'],
  [pages('Shift_JIS'), {}, hex('61 93'), 'line 1, column 2: the bytes there are not Shift_JIS'],
  [pages('UTF-16LE'), {}, hex('6100 00dc 6100'), 'line 1, column 2: half of a character is not UTF-16LE'],
  [pages('UTF-16LE'), {}, hex('6100 61'), 'line 1, column 2: its last UTF-16LE character is cut short'],
  [pages('UTF-16'), {}, hex('6100'), 'line 1, column 1: it has no byte-order mark, so name UTF-16LE or UTF-16BE'],
  [text, {}, hex('fffe 6100'), 'line 1: the file is UTF-16. Add codepage=(UTF-16,UTF-8), or use datatype=binary'],
  [{}, { recordLength: 3 }, bytes('abc\nabcd\n'), 'line 2: it is longer than the 3 bytes of a record in the target'],
  [{ recordLength: 3 }, {}, bytes('abcd'), "record 2, column 2: the file ends after 1 of this record's 3 bytes"],
  [
    { recordLength: 2 },
    {},
    bytes('abc\n'),
    'record 2, column 2: the record holds a line end, and would become two lines',
  ],
  [{ datatype: 'vb' }, text, bytes('plain text'), 'byte 1: datatype=vb needs the length of a block there'],
  [{ datatype: 'vb' }, text, hex('00090000 00060000 61'), 'byte 5: datatype=vb needs the length of a record there'],
  [{ datatype: 'vb' }, text, hex('00040000 00090000'), 'byte 5: the file ends inside this block'],
])('says where %j to %j fails', async (from, to, input, place) => {
  for (const size of [1, Infinity]) {
    await expect(convert(from, to, input, size)).rejects.toMatchObject({
      kind: 'invalid',
      message: `Cannot convert ${place}`,
    });
  }
});

it('translates by a table, and refuses a file that is not one', async () => {
  const folder = scratch({ 'reverse.xlt': Buffer.from(allBytes).reverse(), 'source.sxlt': '# 00 01' });
  expect(await convert({}, { xlateTable: 'reverse.xlt' }, hex('00 0a fe'), 2, folder)).toEqual(hex('ff f5 01'));
  await expect(converterFor({ xlateTable: 'source.sxlt' }, {}, folder)).rejects.toThrow(/256 bytes, and .*sxlt has 7$/);
  await expect(converterFor({ xlateTable: 'none' }, {}, folder)).rejects.toMatchObject({ kind: 'invalid' });
});

it('brings any lines back from fixed records and from blocks', async () => {
  const line = fc.string({ unit: fc.constantFrom(...'ab é[]  '), maxLength: 12 });
  const property = fc.asyncProperty(fc.array(line), fc.integer({ min: 1, max: 30 }), async (lines, size) => {
    const file = (each) => Buffer.from(each.map((one) => `${one}\n`).join(''));
    const fixed = { recordLength: 12, ...pages('IBM-500') };
    const records = await convert({}, fixed, file(lines), size);
    expect(records.length).toBe(lines.length * 12);
    expect(await convert(fixed, { stripBlanks: true }, records, size)).toEqual(file(lines.map((one) => one.trimEnd())));
    const blocks = await convert(text, { datatype: 'vb' }, file(lines), size);
    expect(await convert({ datatype: 'vb' }, text, blocks, size)).toEqual(file(lines));
  });
  await fc.assert(property, { seed: 3, numRuns: 100 });
});

it('fills as many blocks as a file needs', async () => {
  const file = bytes(`${'x'.repeat(999)}\n`.repeat(100));
  const blocks = await convert(text, { datatype: 'vb' }, file);
  expect([blocks.readUInt16BE(0), blocks.length]).toEqual([4 + 32 * 1003, 4 * 4 + 100 * 1003]);
  expect((await convert({ datatype: 'vb' }, text, blocks, 5000)).equals(file)).toBe(true);
});

it.each([
  ['one endless line', { ...text, ...pages('UTF-8', 'IBM-037') }, {}, () => Buffer.alloc(1 << 20, 'x')],
  ['megabytes of blanks in a line', { stripBlanks: true }, {}, (count) => Buffer.alloc(1 << 20, count < 8 ? ' ' : 'x')],
  ['empty lines that become huge records', {}, { recordLength: 1 << 20 }, () => Buffer.alloc(1 << 16, '\n')],
])('streams %s in small pieces', async (_, from, to, chunk) => {
  async function* source() {
    for (let count = 0; count < 12; count++) yield chunk(count);
    throw new Error('It read far ahead of what it wrote');
  }
  let written = 0;
  for await (const piece of (await converterFor(from, to, '.'))(source())) {
    expect(piece.length).toBeLessThanOrEqual(1 << 20);
    written += piece.length;
    if (written > 10 << 20) break;
  }
});

it('knows a codepage by its usual spellings, and can load each', async () => {
  const spellings = ['cp037', 'IBM037', '37', 'ibm-1047', 'utf8', 'ISO8859-1', 'Latin1', 'CP1252', '1208', 'klingon'];
  expect(spellings.map(codepageName).join()).toBe(
    'IBM-037,IBM-037,IBM-037,IBM-1047,UTF-8,ISO-8859-1,ISO-8859-1,windows-1252,UTF-8,',
  );
  for (const name of CODEPAGE_NAMES) {
    const there = await convert({}, pages(codepageName(name)), bytes('Pay 12'));
    expect(`${await convert(pages(name), {}, there)}`).toBe('Pay 12');
  }
});

const iconv = (input, ...args) => spawnSync('iconv', args, { input }).stdout;
const hasIconv = iconv(hex('c1'), '-f', 'IBM1047', '-t', 'UTF-8')?.toString() === 'A';

describe.runIf(hasIconv || process.env.CI)("beside the system's iconv (apt-get install libc-bin)", () => {
  it.each(CODEPAGE_NAMES.filter((name) => name.startsWith('IBM')))('agrees on every byte of %s', async (name) => {
    const expected = iconv(allBytes, '-f', name.replace('-', ''), '-t', 'UTF-8');
    expect(await convert(pages(name, 'UTF-8'), {}, allBytes)).toEqual(expected);
    expect(await convert(pages('UTF-8', name), {}, expected)).toEqual(allBytes);
  });

  it.each(CODEPAGE_NAMES.filter((name) => /^(?:ISO|windows-\d+$|cp|KOI|ASCII)/.test(name)))(
    'agrees on %s',
    async (name) => {
      const decode = (await codecFor(name)).decoder();
      const ours = [...allBytes].map((byte) => decode(Buffer.of(byte), true).text).join('');
      expect(ours).toBe(`${iconv(allBytes, '-c', '-f', name, '-t', 'UTF-8')}`);
    },
  );
});

describe.runIf(hasIconv || process.env.CI)('Japanese text', () => {
  const signs = Buffer.from('〜‖−¢£¬ 日本');

  it.each(['Shift_JIS', 'EUC-JP'])('keeps the signs that Windows reads otherwise, from %s', async (name) => {
    const source = iconv(signs, '-f', 'UTF-8', '-t', name);
    for (const target of ['UTF-8', 'Shift_JIS', 'EUC-JP']) {
      expect(await convert(pages(name, target), {}, source), target).toEqual(iconv(source, '-f', name, '-t', target));
    }
  });

  it("takes Windows' forms of them too, and gives those as cp932", async () => {
    const windows = Buffer.from('～∥－￠￡￢ 日本');
    const written = await convert(pages('UTF-8', 'Shift_JIS'), {}, windows);
    expect(written).toEqual(iconv(signs, '-f', 'UTF-8', '-t', 'Shift_JIS'));
    expect(await convert(pages(codepageName('cp932'), 'UTF-8'), {}, written)).toEqual(windows);
    expect(await convert(pages('EUC-JP', 'EUC-JP'), {}, hex('a1c18fa2b7'))).toEqual(hex('a1c18fa2b7'));
  });
});
