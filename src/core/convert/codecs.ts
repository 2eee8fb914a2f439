import { isUtf8 } from 'node:buffer';
import { ebcdicCharacters } from './ebcdic.ts';
import { standardJapanese, withStandardSigns } from './japanese.ts';

/** The text up to the first bytes that are no character, and what is wrong with those. */
export interface Decoded {
  text: string;
  flaw?: string;
}

/** With `last`, no character may be left unfinished. */
export type Decoder = (bytes: Buffer, last: boolean) => Decoded;

/** A codepage that never puts one character in the place of another. */
export interface Codec {
  name: string;
  isEbcdic?: boolean;
  /** What a file in it starts with. */
  mark?: Buffer;
  decoder(): Decoder;
  /** The index of the first character that it lacks, or -1. */
  firstMissing(text: string): number;
  encode(text: string): Buffer;
}

const NOTHING: Buffer = Buffer.alloc(0);
const hex = (byte = 0): string => `0x${byte.toString(16).toUpperCase().padStart(2, '0')}`;

/** For a file whose codepage is not known: each byte stands for itself. */
export const rawBytes: Codec = {
  name: 'bytes',
  decoder: () => (bytes) => ({ text: bytes.toString('latin1') }),
  firstMissing: () => -1,
  encode: (text) => Buffer.from(text, 'latin1'),
};

/** `name` is one of CODEPAGE_NAMES. */
export async function codecFor(name: string): Promise<Codec> {
  if (name === 'UTF-8')
    return { name, decoder: utf8Decoder, firstMissing: () => -1, encode: (text) => Buffer.from(text) };
  if (name.startsWith('UTF-16')) return utf16(name);
  const ebcdic = ebcdicCharacters(name);
  if (ebcdic) return { ...singleByte(name, ebcdic), isEbcdic: true };
  const { default: iconv } = await import('iconv-lite');
  if (name === 'Shift_JIS' || name === 'EUC-JP') return multiByte(name, iconv, standardJapanese(name, iconv));
  if (/^(?:windows-31j|EUC|GBK|Big5)/.test(name)) return multiByte(name, iconv);
  return singleByte(name, iconv.decode(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)), name));
}

function singleByte(name: string, characters: string): Codec {
  const codes = Uint16Array.from(characters, (character) => character.charCodeAt(0));
  const bytesByCode = new Int16Array(0x10000).fill(-1);
  for (const [byte, code] of codes.entries()) if (code !== 0xfffd) bytesByCode[code] = byte;
  return {
    name,
    decoder: () => (bytes) => {
      const wide = Buffer.allocUnsafe(bytes.length * 2);
      for (let at = 0; at < bytes.length; at++) {
        const code = codes[bytes[at] as number] as number;
        if (code === 0xfffd) {
          return { text: wide.toString('utf16le', 0, at * 2), flaw: `the byte ${hex(bytes[at])} is not ${name}` };
        }
        wide[at * 2] = code;
        wide[at * 2 + 1] = code >> 8;
      }
      return { text: wide.toString('utf16le') };
    },
    firstMissing(text) {
      for (let at = 0; at < text.length; at++) if (bytesByCode[text.charCodeAt(at)] === -1) return at;
      return -1;
    },
    encode(text) {
      const bytes = Buffer.allocUnsafe(text.length);
      for (let at = 0; at < text.length; at++) bytes[at] = bytesByCode[text.charCodeAt(at)] as number;
      return bytes;
    },
  };
}

const utf8Length = (lead: number): number => (lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);

function utf8Decoder(): Decoder {
  let held = NOTHING;
  return (chunk, last) => {
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    const unfinished = last ? 0 : [1, 2, 3].find((back) => utf8Length(bytes[bytes.length - back] ?? 0) > back);
    const whole = bytes.subarray(0, bytes.length - (unfinished ?? 0));
    held = bytes.subarray(whole.length);
    if (isUtf8(whole)) return { text: whole.toString() };
    let at = 0;
    while (isUtf8(whole.subarray(at, at + utf8Length(whole.readUInt8(at))))) at += utf8Length(whole.readUInt8(at));
    return { text: whole.toString('utf8', 0, at), flaw: `the byte ${hex(whole[at])} is not UTF-8` };
  };
}

function utf16(name: string): Codec {
  return {
    name,
    mark: name === 'UTF-16' ? Buffer.of(0xff, 0xfe) : undefined,
    decoder: () => utf16Decoder(name),
    firstMissing: () => -1,
    encode: (text) => (name === 'UTF-16BE' ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, 'utf16le')),
  };
}

function utf16Decoder(name: string): Decoder {
  let order = name.slice('UTF-16'.length);
  let held = NOTHING;
  return (chunk, last) => {
    const bytes = Buffer.concat([held, chunk]);
    if (order === '' && bytes.length >= 2) {
      order = { fffe: 'LE', feff: 'BE' }[bytes.toString('hex', 0, 2)] ?? '';
      if (order === '') return { text: '', flaw: 'it has no byte-order mark, so name UTF-16LE or UTF-16BE' };
    }
    const even = Buffer.from(bytes.subarray(0, bytes.length & ~1));
    const text = (order === 'BE' ? even.swap16() : even).toString('utf16le').replace(/[\ud800-\udbff]$/, '');
    held = bytes.subarray(text.length * 2);
    const lone = text.search(/\p{Surrogate}/u);
    if (lone >= 0) return { text: text.slice(0, lone), flaw: `half of a character is not ${name}` };
    return last && held.length > 0 ? { text, flaw: `its last ${name} character is cut short` } : { text };
  };
}

/** iconv-lite replaces what it cannot convert, so its results are checked. */
function multiByte(name: string, iconv: typeof import('iconv-lite'), table = name): Codec {
  const alike = table === name ? (text: string) => text : withStandardSigns;
  const survives = (text: string): boolean => alike(iconv.decode(iconv.encode(text, table), table)) === alike(text);
  return {
    name,
    decoder() {
      const decoder = iconv.getDecoder(table as Parameters<typeof iconv.getDecoder>[0]);
      return (bytes, last) => {
        const text = decoder.write(bytes) + ((last && decoder.end()) || '');
        const bad = text.indexOf('\ufffd');
        return bad < 0 ? { text } : { text: text.slice(0, bad), flaw: `the bytes there are not ${name}` };
      };
    },
    firstMissing(text) {
      if (survives(text)) return -1;
      for (const { 0: character, index } of text.matchAll(/./gsu)) if (!survives(character)) return index;
      return -1;
    },
    encode: (text) => iconv.encode(text, table),
  };
}
