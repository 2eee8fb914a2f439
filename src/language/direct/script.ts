import { Fault, type Problem } from '../../base/fault.ts';
import { MAX_TEXT_BYTES } from '../limits.ts';
import { replacePasswords } from '../mask.ts';
import { findProcessEnd } from '../parse.ts';
import { readTokens } from '../syntax/tokens.ts';
import { BatchScript, isBatch } from './batch.ts';
import type { Written } from './command.ts';

export const SCRIPT = 'stdin';

/** Cuts the text that comes in, in whole lines, into commands. */
export class Script {
  #pending = '';
  #line = 1;
  /** The first command tells. */
  #dialect: 'unknown' | 'unix' | BatchScript = 'unknown';

  /** Whether a command has begun and not ended. */
  get unfinished(): boolean {
    if (this.#dialect instanceof BatchScript) return this.#dialect.unfinished;
    const { tokens, mistakes, stopped } = readTokens(this.#pending);
    return tokens.length > 0 || mistakes.length > 0 || stopped !== undefined;
  }

  *add(lines: string): Generator<Written> {
    this.#pending += lines;
    const batch = this.#dialect === 'unknown' ? isBatch(this.#pending) : undefined;
    if (batch !== undefined) this.#dialect = batch ? new BatchScript(this.#line) : 'unix';
    if (this.#dialect instanceof BatchScript) return yield* this.#dialect.add(this.#cut(this.#pending.length).text);
    for (let end = findProcessEnd(this.#pending); end !== undefined; end = findProcessEnd(this.#pending)) {
      yield this.#cut(endOfInlineProcess(this.#pending.slice(0, end)) ?? end);
    }
    if (this.#pending.length > 2 * MAX_TEXT_BYTES) {
      throw new Fault('invalid', `The command on line ${this.#line} is larger than 1 MB, or its ";" is missing.`);
    }
  }

  /** The last command needs no `;`. */
  *end(): Generator<Written> {
    if (this.#dialect instanceof BatchScript) return yield* this.#dialect.end();
    while (this.unfinished) yield this.#cut(endOfInlineProcess(this.#pending) ?? this.#pending.length);
  }

  discard(): void {
    if (this.#dialect instanceof BatchScript) Array.from(this.#dialect.end());
    this.#cut(this.#pending.length);
  }

  #cut(end: number): Written {
    const written = { text: this.#pending.slice(0, end), line: this.#line };
    this.#pending = this.#pending.slice(end);
    this.#line += written.text.split('\n').length - 1;
    return written;
  }
}

/** Where the next command starts, if it follows `pend` with no `;` between them. */
function endOfInlineProcess(text: string): number | undefined {
  if (!/pend/i.test(text)) return undefined;
  const { tokens } = readTokens(text);
  const index = tokens.findIndex(({ key, value }, at) => key === 'pend' && !value && tokens[at - 1]?.key !== 'goto');
  const next = index > 0 ? tokens[index + 1] : undefined;
  return next && /^(?:q|qui|sub|sel|cha|del|flu|vie|sto)/.test(next.key) ? next.at : undefined;
}

/** Moves problems of the part of a command that starts at `at` to their place in the script. */
export function placeInScript(problems: Problem[], { text, line: first }: Written, at = 0): Problem[] {
  if (problems.length === 0) return [];
  const lines = replacePasswords(text, (password) => password.replace(/./g, '*')).split('\n');
  const before = text.slice(0, at).split('\n');
  return problems.map((problem) => {
    const index = before.length + problem.line - 2;
    const column = problem.column + (problem.line === 1 ? (before.at(-1)?.length ?? 0) : 0);
    return { ...problem, file: SCRIPT, line: first + index, column, excerpt: lines[index]?.trimEnd() };
  });
}
