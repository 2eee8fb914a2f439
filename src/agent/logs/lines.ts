import { isUtf8 } from 'node:buffer';
import { isFault } from '../../base/fault.ts';
import { decodeText } from '../../base/text.ts';

export type Encoding = 'bytes' | 'utf16le' | 'utf16be';

export interface Line {
  text: string;
  /** Where it begins and where the next does, in the block. */
  start: number;
  end: number;
  /** Its line break has been written. */
  isWhole: boolean;
}

const BREAKS = { bytes: Buffer.of(10), utf16le: Buffer.of(10, 0), utf16be: Buffer.of(0, 10) };

const BYTE_ORDER_MARK = /^(efbbbf|fffe|feff)$/;
const TERMINAL_CODE = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\)|[ -/]+[0-~]|[0-?c])/g;

/** From a file's first bytes. */
export function encodingOf([first, second]: Buffer): Encoding {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf16be' : 'bytes';
}

/** Whether a line begins after these bytes. A writer that goes on at its old place after a truncation leaves NULs. */
export function endsLine(before: Buffer, encoding: Encoding): boolean {
  const last = before.subarray(-BREAKS[encoding].length);
  return (
    last.at(-1) === 10 ||
    last.equals(BREAKS[encoding]) ||
    last.every((byte) => byte === 0) ||
    BYTE_ORDER_MARK.test(before.toString('hex', 0, 4))
  );
}

export function* linesOf(block: Buffer, fileEncoding: Encoding): Generator<Line> {
  for (let start = 0; start < block.length; ) {
    const encoding = fileEncoding === 'bytes' || isNarrowLine(block, start) ? 'bytes' : fileEncoding;
    const at = encoding === 'bytes' ? block.indexOf(10, start) : wideBreak(block, start, encoding);
    const end = at < 0 ? block.length : at + BREAKS[encoding].length;
    yield { text: decodeLine(block.subarray(start, at < 0 ? end : at), encoding), start, end, isWhole: at >= 0 };
    start = end;
  }
}

/** A second program may add lines of 8-bit text to a log in UTF-16. */
function isNarrowLine(block: Buffer, start: number): boolean {
  const line = block.subarray(start, Math.max(start, block.indexOf(10, start)));
  return line.length >= 8 && !line.includes(0) && line.includes(32) && isUtf8(line);
}

/** A stray byte shifts all that follows, so a break also counts at an odd place, after a Latin letter. */
function wideBreak(block: Buffer, start: number, encoding: 'utf16le' | 'utf16be'): number {
  const highByte = encoding === 'utf16le' ? 1 : 2;
  let at = block.indexOf(BREAKS[encoding], start);
  while (at >= 0 && (at - start) % 2 !== 0 && at - start > 1 && block[at - highByte] !== 0) {
    at = block.indexOf(BREAKS[encoding], at + 1);
  }
  return at;
}

/** Takes out the byte without which the most characters are Latin ones. */
function withoutStrayByte(bytes: Buffer, encoding: Encoding): Buffer {
  const high = encoding === 'utf16le' ? 1 : 0;
  let best = { at: 0, gain: 0 };
  for (let at = 0, gain = 0; at + 2 < bytes.length; at += 2) {
    gain += Number(bytes[at + high] === 0) - Number(bytes[at + high + 1] === 0);
    if (gain > best.gain) best = { at: at + 2, gain };
  }
  return Buffer.concat([bytes.subarray(0, best.at), bytes.subarray(best.at + 1)]);
}

/** Any bytes give a text, without NULs, a byte-order mark or a carriage return at the end. */
export function decodeAnyBytes(bytes: Buffer, encoding: Encoding): string {
  return decode(bytes, encoding).replace(/^\ufeff|\0+|\r$/g, '');
}

/** The same for a line of a log, whose colours are left out. */
export function decodeLine(bytes: Buffer, encoding: Encoding = 'bytes'): string {
  const text = decodeAnyBytes(bytes, encoding);
  return withFewAccents(text.includes('\x1b') ? text.replace(TERMINAL_CODE, '') : text);
}

/** No writing has over 30 on one letter, and comparing a line with thousands would take seconds. */
export function withFewAccents(text: string): string {
  return text.length < 1000 ? text : text.replace(/\p{M}{31,}/gu, (marks) => [...marks].slice(0, 30).join(''));
}

function decode(bytes: Buffer, encoding: Encoding): string {
  if (encoding !== 'bytes') {
    const even = bytes.length % 2 === 0 ? bytes : withoutStrayByte(bytes, encoding);
    return (encoding === 'utf16be' ? Buffer.from(even).swap16() : even).toString('utf16le');
  }
  if (isUtf8(bytes)) return bytes.toString();
  try {
    // The two spaces keep it from being taken for another encoding by its first bytes.
    return decodeText(Buffer.concat([Buffer.from('  '), bytes.filter((byte) => byte !== 0)]), 'a log').slice(2);
  } catch (error) {
    if (!isFault(error)) throw error;
    // UTF-8 with stray bytes, such as a letter that was cut in half.
    return bytes.toString();
  }
}
