import { isUtf8 } from 'node:buffer';
import { decodeText } from '../base/text.ts';

const [LF, CR, CTRL_Z] = [0x0a, 0x0d, 0x1a];
/** So much of a file's start tells its form, and so much of its end is kept. */
const WINDOW = 128 * 1024;
const LONGEST_FIRST_LINE = 4096;

export interface Records {
  /** Without the empty lines at the end. */
  count: number;
  first: Buffer;
  last: Buffer;
  /** Why it is not made of records of the given length. */
  flaw?: string;
}

/** UTF-8, or else Windows-1252. */
export function lineText(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  try {
    return decodeText(bytes, '');
  } catch {
    return bytes.toString('latin1');
  }
}

/** So many bytes of a file's start are enough for `firstLineOf`. */
export const FIRST_LINE_BYTES = 2 * LONGEST_FIRST_LINE + 2;

export function firstLineOf(start: Buffer): string {
  const text = withoutMark(start).toUtf8(start);
  const ends = [text.indexOf(LF), text.indexOf(CR), text.length].filter((at) => at >= 0);
  let end = Math.min(...ends, LONGEST_FIRST_LINE);
  while (end > LONGEST_FIRST_LINE - 4 && ((text[end] ?? 0) & 0xc0) === 0x80) end--;
  return lineText(text.subarray(0, end));
}

/** Reads the chunks of a file that begins with `start`, the first of them included, as bytes with no byte-order mark. */
function withoutMark(start: Buffer): { toUtf8(chunk: Buffer): Buffer } {
  const mark = start.toString('hex', 0, 3);
  if (/^(fffe|feff)/.test(mark)) {
    const decoder = new TextDecoder(mark.startsWith('fffe') ? 'utf-16le' : 'utf-16be');
    return { toUtf8: (chunk) => Buffer.from(decoder.decode(chunk, { stream: true })) };
  }
  let skip = mark === 'efbbbf' ? 3 : 0;
  return {
    toUtf8(chunk) {
      const rest = chunk.subarray(skip);
      skip = 0;
      return rest;
    },
  };
}

type Form =
  { kind: 'unknown' } | { kind: 'lines'; end: number; length: number | undefined } | { kind: 'fixed'; length: number };

/** Counts a file's lines, or its fixed records, and keeps the first and the last. */
export class RecordScan {
  readonly #length: number | undefined;
  readonly #window: number;
  #form: Form = { kind: 'unknown' };
  #toUtf8 = (chunk: Buffer): Buffer => chunk;
  #head: Buffer = Buffer.alloc(0);
  #tail: Buffer = Buffer.alloc(0);
  #size = 0;
  #lineEnds = 0;
  /** The start of the line that is still open, where lengths are checked. */
  #open: Buffer = Buffer.alloc(0);
  #firstEmpty: number | undefined;
  #flaw: string | undefined;

  constructor(recordLength?: number) {
    this.#length = recordLength;
    this.#window = Math.max(WINDOW, 5 * (recordLength ?? 0));
  }

  update(chunk: Buffer): void {
    if (this.#form.kind !== 'unknown') {
      this.#scan(this.#toUtf8(chunk));
      return;
    }
    this.#head = Buffer.concat([this.#head, chunk]);
    if (this.#head.length >= this.#window) this.#begin();
  }

  finish(): Records {
    const form = this.#form.kind === 'unknown' ? this.#begin() : this.#form;
    return form.kind === 'fixed' ? this.#fixedRecords(form.length) : this.#lines(form.end, form.length);
  }

  #begin(): Exclude<Form, { kind: 'unknown' }> {
    this.#toUtf8 = withoutMark(this.#head).toUtf8;
    this.#head = this.#toUtf8(this.#head);
    const form = formOf(this.#head.subarray(0, this.#window), this.#length);
    this.#form = form;
    this.#scan(this.#head);
    return form;
  }

  #scan(chunk: Buffer): void {
    const form = this.#form;
    this.#size += chunk.length;
    const kept = chunk.length >= this.#window ? [] : [this.#tail.subarray(chunk.length - this.#window)];
    this.#tail = Buffer.concat([...kept, chunk.subarray(-this.#window)]);
    if (form.kind !== 'lines') return;
    const length = this.#flaw === undefined ? form.length : undefined;
    let start = 0;
    for (let end = chunk.indexOf(form.end); end >= 0; start = end + 1, end = chunk.indexOf(form.end, start)) {
      this.#lineEnds++;
      if (length === undefined) continue;
      const isPlainlyRight = start > 0 && end - start - (chunk[end - 1] === CR ? 1 : 0) === length;
      if (isPlainlyRight && this.#firstEmpty === undefined) continue;
      this.#measure(Buffer.concat([this.#open, chunk.subarray(start, end)]), this.#lineEnds, length);
      this.#open = Buffer.alloc(0);
    }
    if (length === undefined) return;
    this.#open = Buffer.concat([this.#open, chunk.subarray(start)]);
    if (this.#open.length > this.#window) this.#flaw ??= `Line ${this.#lineEnds + 1} is far longer than ${length}`;
  }

  #measure(bytes: Buffer, number: number, length: number): void {
    const line = withoutEnds(bytes);
    if (line.length === 0 || (line.length !== length && withoutBlankLines(line).length === 0))
      this.#firstEmpty ??= number;
    else if (this.#firstEmpty !== undefined) this.#flaw ??= `Line ${this.#firstEmpty} is empty`;
    else if (line.length !== length && [...lineText(line)].length !== length) {
      this.#flaw ??= `Line ${number} has a length of ${line.length}, not ${length}`;
    }
  }

  #lines(end: number, length: number | undefined): Records {
    if (length !== undefined) this.#measure(this.#open, this.#lineEnds + 1, length);
    const body = withoutBlankLines(this.#tail, length);
    const endsAfter = this.#tail.subarray(body.length).filter((byte) => byte === end).length;
    const firstEnd = this.#head.indexOf(end);
    return {
      count: body.length === 0 ? 0 : this.#lineEnds - endsAfter + 1,
      first: withoutEnds(firstEnd < 0 ? this.#head : this.#head.subarray(0, firstEnd)),
      last: body.subarray(body.lastIndexOf(end) + 1),
      flaw: this.#flaw,
    };
  }

  #fixedRecords(length: number): Records {
    const over = this.#size % length;
    const body = this.#tail.subarray(0, this.#tail.length - over);
    // An editor may have ended the one long line.
    const isWhole = withoutEnds(this.#tail.subarray(body.length)).length === 0;
    return {
      count: Math.ceil((this.#size - (isWhole ? over : 0)) / length),
      first: this.#head.subarray(0, length),
      last: isWhole ? body.subarray(-length) : this.#tail.subarray(body.length),
      flaw: isWhole ? undefined : `The last record has a length of ${over}, not ${length}. The file may be incomplete`,
    };
  }
}

function formOf(head: Buffer, length: number | undefined): Exclude<Form, { kind: 'unknown' }> {
  const end = head.includes(LF) || !head.includes(CR) ? LF : CR;
  if (length === undefined) return { kind: 'lines', end, length };
  const firstEnd = head.indexOf(end);
  const isBinary = head.some((byte) => byte < 9 || (byte > CR && byte < 0x1a));
  if (isBinary || firstEnd < 0 || firstEnd >= withoutEnds(head).length) return { kind: 'fixed', length };
  const firstLength = withoutEnds(head.subarray(0, firstEnd)).length;
  // Some layouts count the line end as a part of the record.
  return { kind: 'lines', end, length: firstEnd + 1 === length ? firstLength : length };
}

/** Without the lines at its end that hold only blanks, unless they are whole records of `length`. */
function withoutBlankLines(bytes: Buffer, length?: number): Buffer {
  for (let body = withoutEnds(bytes); ; ) {
    const start = Math.max(body.lastIndexOf(LF), body.lastIndexOf(CR)) + 1;
    const line = body.subarray(start);
    if (line.length === 0 || line.length === length || line.some((byte) => byte !== 0x20 && byte !== 0x09)) return body;
    body = withoutEnds(body.subarray(0, start));
  }
}

/** DOS editors and mainframe transfers end a file with Ctrl-Z. */
function withoutEnds(bytes: Buffer): Buffer {
  let end = bytes.length;
  while (bytes[end - 1] === LF || bytes[end - 1] === CR || bytes[end - 1] === CTRL_Z) end--;
  return bytes.subarray(0, end);
}
