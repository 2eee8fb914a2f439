import type { Layout } from '../../language/conversion-plan.ts';
import type { Codec } from './codecs.ts';
import { type Stretch, unconvertible } from './position.ts';
import { LINE_ENDS } from './read-records.ts';

const PIECE = 64 * 1024;
/** The largest block that z/OS takes. */
const BLOCK_BYTES = 32_760;

/** It gives its bytes in pieces, because a few empty lines can become many megabytes of padding. */
export type Writer = (stretch: Stretch, last: boolean) => Iterable<Buffer>;

/** `unit` is what the source's records are called. */
export function recordWriter(layout: Layout | undefined, codec: Codec, unit: string): Writer {
  if (layout?.kind === 'fixed') return fixedWriter(layout.length, codec, unit);
  if (layout?.kind === 'vb') return blockWriter(codec, unit);
  const end = LINE_ENDS[layout?.end ?? 'lf'];
  let mark = codec.mark;
  return function* (stretch) {
    const bytes = codec.encode(stretch.join(end));
    if (bytes.length === 0) return;
    if (mark) yield Buffer.from(mark);
    mark = undefined;
    yield bytes;
  };
}

/** Gives each whole record, of at most `most` bytes. */
function wholeRecords(most: number, codec: Codec, unit: string): (stretch: Stretch) => Iterable<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  let number = 1;
  return function* (stretch) {
    for (const [index, text] of stretch.entries()) {
      const record = held.length > 0 ? Buffer.concat([held, codec.encode(text)]) : codec.encode(text);
      if (record.length > most) {
        throw unconvertible(`${unit} ${number}`, `it is longer than the ${most} bytes of a record in the target`);
      }
      const isWhole = index < stretch.length - 1;
      held = isWhole ? held.subarray(0, 0) : record;
      if (!isWhole) return;
      number++;
      yield record;
    }
  };
}

function fixedWriter(length: number, codec: Codec, unit: string): Writer {
  const records = wholeRecords(length, codec, unit);
  const blank = codec.encode(' ');
  if (length % blank.length !== 0) throw unconvertible(`to ${codec.name}`, 'record.length must be even');
  return function* (stretch) {
    let piece: Buffer | undefined;
    let filled = 0;
    for (const record of records(stretch)) {
      piece ??= Buffer.alloc(length * Math.min(stretch.length, Math.ceil(PIECE / length)), blank);
      piece.set(record, filled);
      filled += length;
      if (filled < piece.length) continue;
      yield piece;
      [piece, filled] = [undefined, 0];
    }
    if (piece) yield piece.subarray(0, filled);
  };
}

function blockWriter(codec: Codec, unit: string): Writer {
  const records = wholeRecords(BLOCK_BYTES - 8, codec, unit);
  let block = Buffer.alloc(BLOCK_BYTES);
  let filled = 4;
  const takeBlock = (): Buffer => {
    const full = block.subarray(0, filled);
    full.writeUInt16BE(filled);
    [block, filled] = [Buffer.alloc(BLOCK_BYTES), 4];
    return full;
  };
  return function* (stretch, last) {
    for (const record of records(stretch)) {
      if (filled + 4 + record.length > BLOCK_BYTES) yield takeBlock();
      block.writeUInt16BE(record.length + 4, filled);
      block.set(record, filled + 4);
      filled += 4 + record.length;
    }
    if (last && filled > 4) yield takeBlock();
  };
}

/** Drops the blanks that end each record. Those that may yet be followed by text are held as a count. */
export function strippingBlanks(write: Writer): Writer {
  let blanks = 0;
  return function* (stretch, last) {
    const stripped = stretch.map(withoutTrailingBlanks);
    for (; stripped[0] !== '' && blanks > 0; blanks -= Math.min(blanks, PIECE)) {
      yield* write([' '.repeat(Math.min(blanks, PIECE))], false);
    }
    blanks = (stretch.length > 1 ? 0 : blanks) + (stretch.at(-1)?.length ?? 0) - (stripped.at(-1)?.length ?? 0);
    yield* write(stripped, last);
  };
}

function withoutTrailingBlanks(text: string): string {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) === 0x20) end--;
  return text.slice(0, end);
}
