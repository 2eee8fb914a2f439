import { isUtf8 } from 'node:buffer';
import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { Fault, systemFault } from './fault.ts';
import { formatBytes } from './format.ts';
import { systemPath } from './names.ts';

export const MAX_TEXT_BYTES = 4_000_000;

// Bytes 0x80 to 0x9f. Node's own decoder reads them as Latin-1 in some releases.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Reads a file that a person wrote, however it was saved. Lines end in LF. */
export function readTextFile(path: string): string {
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
    return decodeText(readFileSync(fd), path);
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
  if (text.includes('\0')) throw new Fault('invalid', `${file} is not text: it holds NUL bytes. Save it as UTF-8.`);
  return text;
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
  if (bytes.toString('hex', 0, 3) === 'efbbbf') {
    throw new Fault('invalid', `${file} is marked as UTF-8 but holds other bytes. Save it again as UTF-8.`);
  }
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));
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
