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
    last.equals(BREAKS[encoding]) ||
    last.every((byte) => byte === 0) ||
    BYTE_ORDER_MARK.test(before.toString('hex', 0, 4))
  );
}

export function* linesOf(block: Buffer, encoding: Encoding): Generator<Line> {
  const mark = BREAKS[encoding];
  const length = block.length - (block.length % mark.length);
  for (let start = 0; start < length; ) {
    let at = block.indexOf(encoding === 'bytes' ? 10 : mark, start);
    while (at > 0 && at % mark.length !== 0) at = block.indexOf(mark, at + 1);
    const end = at < 0 ? length : at + mark.length;
    yield { text: decodeLine(block.subarray(start, at < 0 ? end : at), encoding), start, end, isWhole: at >= 0 };
    start = end;
  }
}

/** Any bytes give a text, without colours, NULs, a byte-order mark or a carriage return at the end. */
export function decodeLine(bytes: Buffer, encoding: Encoding = 'bytes'): string {
  const text = decode(bytes, encoding).replace(/^\ufeff|\0+|\r$/g, '');
  return text.includes('\x1b') ? text.replace(TERMINAL_CODE, '') : text;
}

function decode(bytes: Buffer, encoding: Encoding): string {
  if (encoding !== 'bytes') return (encoding === 'utf16be' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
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
