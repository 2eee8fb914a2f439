import { printable } from '../../base/names.ts';
import { type ConversionPlan, planConversion } from '../../language/conversion-plan.ts';
import type { Conversion } from '../../language/program.ts';
import { type Codec, codecFor, rawBytes } from './codecs.ts';
import { Position, unconvertible } from './position.ts';
import { LINE_ENDS, recordReader } from './read-records.ts';
import { recordWriter, strippingBlanks } from './write-records.ts';
import { translate, translationTable } from './xlate.ts';

/** It may be used for any number of files. It throws 'invalid', with the place, at what cannot be converted. */
export type Converter = (chunks: AsyncIterable<Buffer>) => AsyncIterable<Buffer>;

const SLICE = 64 * 1024;
const [BLANK, EBCDIC_BLANK] = [0x20, 0x40];

/** Undefined where the bytes are copied as they are. A table's path starts at `folder`. */
export async function converterFor(from: Conversion, to: Conversion, folder: string): Promise<Converter | undefined> {
  const { records, codepages } = planConversion(from, to);
  if (codepages) return reshaping(records, await codecFor(codepages.source), await codecFor(codepages.target));
  const table = await translationTable(from, to, folder);
  const translated: Converter | undefined = table && ((chunks) => translating(chunks, table));
  const staysBlocked = records?.source.kind === 'vb' && records.target.kind === 'vb' && !records.stripBlanks;
  if (!records || staysBlocked) return translated;
  // Blanks and line ends are known in ASCII, so records are shaped on whichever side of the table that is.
  const isEbcdic = table?.[EBCDIC_BLANK] === BLANK;
  const reshaped = reshaping(records, { ...rawBytes, isEbcdic }, rawBytes);
  if (translated && isEbcdic) return (chunks) => reshaped(translated(chunks));
  const checked: Converter = records.source.kind === 'lines' ? (chunks) => reshaped(refusingUtf16(chunks)) : reshaped;
  return translated ? (chunks) => translated(checked(chunks)) : checked;
}

async function* translating(chunks: AsyncIterable<Buffer>, table: Buffer): AsyncIterable<Buffer> {
  for await (const chunk of chunks) yield translate(chunk, table);
}

/** Changing single bytes at its line ends would garble it. */
async function* refusingUtf16(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let start = '';
  for await (const chunk of chunks) {
    if (start.length < 4) start += chunk.toString('hex', 0, 2);
    if (/^(?:fffe|feff)/.test(start)) {
      throw unconvertible('line 1', 'the file is UTF-16. Add codepage=(UTF-16,UTF-8), or use datatype=binary');
    }
    yield chunk;
  }
}

function reshaping(records: ConversionPlan['records'], source: Codec, target: Codec): Converter {
  const unit = records && records.source.kind !== 'lines' ? 'record' : 'line';
  const lineEnd = records?.target.kind === 'lines' ? LINE_ENDS[records.target.end ?? 'lf'] : undefined;
  const lacking = (character: string): string => {
    const code = (character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0');
    return `${target.name} has no "${printable(character)}" (U+${code})`;
  };
  return async function* (chunks) {
    if (lineEnd && target.firstMissing(lineEnd) >= 0) throw unconvertible('line ends', lacking(lineEnd));
    const position = new Position(unit, records === undefined);
    const read = recordReader(records?.source, source);
    const writeAll = recordWriter(records?.target, target, unit);
    const write = records?.stripBlanks ? strippingBlanks(writeAll) : writeAll;
    const convert = (bytes: Buffer, last: boolean): Iterable<Buffer> => {
      const { stretch, flaw } = read(bytes, last);
      position.refuse(stretch, target.firstMissing, lacking);
      if (lineEnd && unit === 'record') {
        const cause = 'the record holds a line end, and would become two lines';
        position.refuse(
          stretch,
          (text) => text.indexOf(lineEnd.slice(-1)),
          () => cause,
        );
      }
      position.pass(stretch);
      if (flaw) throw position.fault(flaw);
      return write(stretch, last);
    };
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += SLICE) yield* convert(chunk.subarray(at, at + SLICE), false);
    }
    yield* convert(Buffer.alloc(0), true);
  };
}
