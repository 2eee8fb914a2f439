import { isUtf8 } from 'node:buffer';
import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { Fault, type Problem, systemFault } from './fault.ts';
import { formatBytes } from './format.ts';
import { systemPath } from './names.ts';

export const MAX_TEXT_BYTES = 4_000_000;

// Bytes 0x80 to 0x9f. Node's own decoder reads them as Latin-1 in some releases.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

// Not after 0xdf: in Windows-1252 that is an ß before a closing quote.
const UTF8_LETTER = /[\xc2-\xde][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;

/** Reads a file that a person wrote, however it was saved. Lines end in LF. */
export function readTextFile(path: string): string {
  return decodeText(readBytes(path), path);
}

/** The same, with a warning if its encoding had to be guessed. `shown` names the file in that. */
export function readWrittenFile(path: string, shown = path): { text: string; warnings: Problem[] } {
  const bytes = readBytes(path);
  const text = decodeText(bytes, path);
  return { text, warnings: encodingWarnings(bytes, text, shown) };
}

/** `text` is what `decodeText` made of `bytes`. */
export function encodingWarnings(bytes: Buffer, text: string, file: string): Problem[] {
  if (utf16Order(bytes) || isUtf8(bytes)) return [];
  const at = text.search(/[^\0-\x7f]/);
  const message = `This file is not UTF-8 or UTF-16, so it was read as Windows-1252, which makes this letter "${text[at]}". If you typed another, save the file as UTF-8.`;
  return [{ severity: 'warning', file, line: lineOf(text, at), column: at - text.lastIndexOf('\n', at), message }];
}

function readBytes(path: string): Buffer {
  let fd: number | undefined;
  try {
    // Without O_NONBLOCK, opening a pipe would wait for ever.
    fd = openSync(systemPath(path), constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
    const stats = fstatSync(fd);
    if (!stats.isFile()) {
      throw new Fault(
        'invalid',
        `Cannot read ${path}: it is ${stats.isDirectory() ? 'a folder' : 'not a regular file'}`,
      );
    }
    refuseLarge(stats.size, path);
    return readFileSync(fd);
  } catch (error) {
    throw systemFault(error, `read ${path}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** UTF-8 or UTF-16, with or without a byte-order mark; anything else is Windows-1252. */
export function decodeText(bytes: Uint8Array, file: string): string {
  refuseLarge(bytes.length, file);
  const text = decode(Buffer.from(bytes), file)
    .replace(/^\ufeff+/, '')
    .replace(/\r\r?\n|\r/g, '\n')
    // DOS editors and mainframe transfers end a file with Ctrl-Z.
    .replace(/\x1a\n?$/, '');
  const nul = text.indexOf('\0');
  if (nul < 0) return text;
  throw new Fault('invalid', `${file} is not text: line ${lineOf(text, nul)} holds a NUL byte. Save it as UTF-8.`);
}

/** New text for a file, with the line ends and the Unicode encoding of its old bytes. Windows-1252 becomes UTF-8. */
export function encodeLike(old: Buffer, text: string): Buffer {
  const order = utf16Order(old);
  const isMarked = /^(efbbbf|fffe|feff)/.test(old.toString('hex', 0, 3));
  const hasCrlf = /\r\0?\n/.test(old.toString('latin1'));
  const whole = (isMarked ? '\ufeff' : '') + (hasCrlf ? text.replaceAll('\n', '\r\n') : text);
  const bytes = Buffer.from(whole, order ? 'utf16le' : 'utf8');
  return order === 'big' ? bytes.swap16() : bytes;
}

function decode(bytes: Buffer, file: string): string {
  const order = utf16Order(bytes);
  if (order) {
    if (bytes.length % 2) throw new Fault('invalid', `${file} is UTF-16 that was cut short. Save it again as UTF-8.`);
    return (order === 'big' ? bytes.swap16() : bytes).toString('utf16le');
  }
  if (isUtf8(bytes)) return bytes.toString();
  const raw = bytes.toString('latin1');
  const rest = raw.replace(UTF8_LETTER, '');
  const strays = rest.match(/[\x80-\xff]/g)?.length ?? 0;
  // Read as Windows-1252, each letter that is UTF-8 would turn into others, and its rule would never match.
  if (raw.startsWith('\xef\xbb\xbf') || (raw.match(UTF8_LETTER)?.length ?? 0) >= Math.max(strays, 1)) {
    const line = lineOf(rest, rest.search(/[\x80-\xff]/));
    throw new Fault('invalid', `${file} is UTF-8, but line ${line} is in another encoding. Type that line in again.`);
  }
  return raw.replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));
}

function lineOf(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

function utf16Order([first, second]: Buffer): 'little' | 'big' | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'little';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'big';
  return undefined;
}

function refuseLarge(size: number, file: string): void {
  if (size <= MAX_TEXT_BYTES) return;
  throw new Fault(
    'invalid',
    `${file} is too large: ${formatBytes(size)}, and the limit is ${formatBytes(MAX_TEXT_BYTES)}`,
  );
}
