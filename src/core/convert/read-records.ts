import type { Layout } from '../../language/conversion-plan.ts';
import type { Codec, Decoder } from './codecs.ts';
import { type Stretch, unconvertible } from './position.ts';

export const LINE_ENDS = { lf: '\n', crlf: '\r\n', nl: '\x85' };

/** The stretch stops short at a flaw. */
export type Reader = (bytes: Buffer, last: boolean) => { stretch: Stretch; flaw?: string };

/** Without a layout the whole file is one record that never ends. */
export function recordReader(layout: Layout | undefined, codec: Pick<Codec, 'decoder' | 'isEbcdic'>): Reader {
  const decode = withoutMark(codec.decoder());
  if (layout?.kind === 'fixed') return fixedReader(layout.length, decode);
  if (layout?.kind === 'vb') return blockReader(decode);
  if (layout) return lineReader(layout.end ? LINE_ENDS[layout.end] : codec.isEbcdic ? /\r?[\n\x85]/ : /\r?\n/, decode);
  return (bytes, last) => {
    const { text, flaw } = decode(bytes, last);
    return { stretch: [text], flaw };
  };
}

/** A byte-order mark says how the file was saved, and is no part of its text. */
function withoutMark(decode: Decoder): Decoder {
  let started = false;
  return (bytes, last) => {
    const decoded = decode(bytes, last);
    if (started || decoded.text === '') return decoded;
    started = true;
    return { ...decoded, text: decoded.text.replace(/^\ufeff/, '') };
  };
}

function lineReader(end: string | RegExp, decode: Decoder): Reader {
  let held = '';
  let inLine = false;
  return (bytes, last) => {
    const { text, flaw } = decode(bytes, last);
    const joined = held + text;
    held = !last && !flaw && joined.endsWith('\r') ? '\r' : '';
    const stretch = joined.slice(0, joined.length - held.length).split(end);
    inLine = stretch.at(-1) !== '' || (inLine && stretch.length === 1);
    if (last && inLine && !flaw) stretch.push('');
    return { stretch, flaw };
  };
}

function fixedReader(length: number, decode: Decoder): Reader {
  let filled = 0;
  return (bytes, last) => {
    const stretch: Stretch = [];
    for (let at = 0; ; ) {
      const part = bytes.subarray(at, at + length - filled);
      at += part.length;
      filled += part.length;
      const { text, flaw } = decode(part, filled === length);
      stretch.push(text);
      if (flaw) return { stretch, flaw };
      if (filled < length) break;
      filled = 0;
    }
    if (!last || filled === 0) return { stretch };
    return { stretch, flaw: `the file ends after ${filled} of this record's ${length} bytes` };
  };
}

/** A block, and each record in it, starts with its length in two bytes, that word included, and two zero bytes. */
function blockReader(decode: Decoder): Reader {
  let held: Buffer = Buffer.alloc(0);
  let offset = 0;
  const lengthAt = (at: number, most: number, what: string): number => {
    const length = most >= 4 && held.readUInt16BE(at + 2) === 0 ? held.readUInt16BE(at) : 0;
    if (length >= 4 && length <= most) return length;
    throw unconvertible(`byte ${offset + at + 1}`, `datatype=vb needs the length of a ${what} there`);
  };
  return (bytes, last) => {
    held = Buffer.concat([held, bytes]);
    const stretch: Stretch = [];
    while (held.length >= 4) {
      const end = lengthAt(0, 0xffff, 'block');
      if (held.length < end) break;
      for (let at = 4; at < end; ) {
        const next = at + lengthAt(at, end - at, 'record');
        stretch.push(decode(held.subarray(at + 4, next), true).text);
        at = next;
      }
      held = held.subarray(end);
      offset += end;
    }
    if (last && held.length > 0) throw unconvertible(`byte ${offset + 1}`, 'the file ends inside this block');
    return { stretch: [...stretch, ''] };
  };
}
