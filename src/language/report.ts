import type { Problem } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { scrubber } from '../base/secrets.ts';
import { didYouMean } from '../base/suggest.ts';
import { MAX_PROBLEMS } from './limits.ts';
import { replacePasswords } from './mask.ts';

/** Collects the problems of one text, each once, and turns offsets into lines and columns. */
export class Report {
  readonly #text: string;
  readonly #file: string;
  readonly #found = new Map<string, { severity: Problem['severity']; at: number; message: string }>();
  readonly #counts = { error: 0, warning: 0 };
  #lineStarts: number[] | undefined;

  constructor(text: string, file: string) {
    this.#text = text;
    this.#file = file;
  }

  get textLength(): number {
    return this.#text.length;
  }

  get failed(): boolean {
    return this.#counts.error > 0;
  }

  get full(): boolean {
    return this.#counts.error >= MAX_PROBLEMS;
  }

  error(at: number, message: string): undefined {
    this.#add('error', at, message);
  }

  warn(at: number, message: string): undefined {
    this.#add('warning', at, message);
  }

  lineOf(at: number): number {
    this.#lineStarts ??= [0, ...Array.from(this.#text.matchAll(/\n/g), (match) => match.index + 1)];
    let [low, high] = [0, this.#lineStarts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((this.#lineStarts[middle] ?? 0) <= at) low = middle;
      else high = middle;
    }
    return low + 1;
  }

  /** `given` are passwords that came from outside the text. */
  problems(given: string[] = []): Problem[] {
    if (this.#found.size === 0) return [];
    const scrub = given.length > 0 ? scrubber(given) : (text: string) => text;
    const secrets = new Map<number, string>();
    const masked = replacePasswords(this.#text, (written, { start }) => {
      secrets.set(start, written);
      return '*'.repeat(written.length);
    });
    const inOrder = [...this.#found.values()].sort((a, b) => a.at - b.at);
    return inOrder.map(({ severity, at, message }) => {
      const line = this.lineOf(at);
      const start = this.#lineStarts?.[line - 1] ?? 0;
      const excerpt = masked.slice(start, this.#lineStarts?.[line]).trimEnd();
      const told = secrets.has(at) ? message.replace(/"[^"]*"/g, '"********"') : message;
      return { severity, file: this.#file, line, column: at - start + 1, message: scrub(told), excerpt };
    });
  }

  #add(severity: Problem['severity'], at: number, message: string): void {
    const key = `${at} ${message}`;
    if (this.#found.has(key) || this.#counts[severity] >= MAX_PROBLEMS) return;
    const last = ++this.#counts[severity] === MAX_PROBLEMS;
    this.#found.set(key, { severity, at, message: last ? `${message} Further ${severity}s are not shown.` : message });
  }
}

/** Someone's text, for a message. */
export function quoted(text: string): string {
  return `"${printable(text.length > 80 ? `${text.slice(0, 80)}...` : text)}"`;
}

/** ` Did you mean "x"?`, or nothing. A text can hold any number of names of any length, so not all are tried. */
export function suggestion(written: string, known: string[]): string {
  return didYouMean(
    written,
    known.slice(0, 200).filter(({ length }) => length <= 40),
  );
}
