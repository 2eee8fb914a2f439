import { readTokens } from '../syntax/tokens.ts';
import type { Written } from './command.ts';

// The input of z/OS's DMBATCH. A command there ends with its line, unless a lone "-" continues it.

const JOB_CONTROL = /^\/\/\S* +(?:JOB|EXEC|DD)\b/;
const FIRST_COMMAND = /^\s*(?:signon\b|sub[a-z]*\s+(?:-.*\n\s*)?(?:proc|dsn)\s*=)/i;
const SEQUENCE_NUMBER = /^(.{71}[ -])[A-Z\d]{3}\d{5}\s*$/;
const COMMENT = /^(?:\*|\/\/|\/\*\s*$|\s*\/\*.*\*\/\s*$|\s*$)/;
const QUOTED_OR_COMMENT = /'[^']*'|"[^"]*"|\/\*.*?\*\//g;
const CONTINUED = /(?:^|[\s,(])-(?:\s|$)/;
const OTHER_STEP = /^\/\/\S* +EXEC +PGM=(?!DMBATCH\b|DGADBATC\b)/;

const withoutNumber = (line: string): string => line.replace(SEQUENCE_NUMBER, '$1').trimEnd();

/** Undefined while the text holds too little to tell. */
export function isBatch(text: string): boolean | undefined {
  const lines = text.split('\n').map(withoutNumber);
  const first = lines.findIndex((line) => JOB_CONTROL.test(line) || !COMMENT.test(line));
  if (first < 0) return undefined;
  const start = lines
    .slice(first)
    .join('\n')
    .replace(/^\s*(?:\/\*.*?\*\/\s*)*/s, '');
  if (JOB_CONTROL.test(start) || FIRST_COMMAND.test(start)) return true;
  return /^(?:\/\*|sub[a-z]*\s+-\s*$|$)/i.test(start) ? undefined : false;
}

/** Cuts DMBATCH input, or a whole job that holds it, into commands. */
export class BatchScript {
  #command: string[] = [];
  #line: number;
  #inOtherStep = false;

  /** `line` is the number of the first line that it will get. */
  constructor(line: number) {
    this.#line = line - 1;
  }

  get unfinished(): boolean {
    return this.#command.length > 0;
  }

  *add(lines: string): Generator<Written> {
    for (const written of lines === '' ? [] : lines.replace(/\n$/, '').split('\n')) {
      const line = withoutNumber(written);
      if (/^\/\/\S* +EXEC\b/.test(line)) {
        yield* this.end();
        this.#inOtherStep = OTHER_STEP.test(line);
        if (this.#inOtherStep) yield { text: line, line: this.#line + 1, isBatch: true };
      }
      this.#line++;
      if (this.#inOtherStep) continue;
      if (COMMENT.test(line) && !this.#isInComment()) {
        if (this.unfinished) this.#command.push('');
        continue;
      }
      this.#command.push(line);
      if (!CONTINUED.test(line.replace(QUOTED_OR_COMMENT, '_')) && !this.#isInComment()) yield* this.end();
    }
  }

  *end(): Generator<Written> {
    const lines = this.#command.splice(0);
    if (lines.length > 0) yield { text: lines.join('\n'), line: this.#line - lines.length + 1, isBatch: true };
  }

  #isInComment(): boolean {
    const text = this.#command.join('\n');
    return text.lastIndexOf('/*') > text.lastIndexOf('*/') && readTokens(text).stopped?.unfinished === true;
  }
}

/** `WHERE (PNAME=X) TABLE` as the parameters that UNIX takes. Each sign keeps its place, for messages. */
export function withoutWhere(text: string): string {
  const blank = (part: string): string => part.replace(/[^\n]/g, ' ');
  return text.replace(
    /\b(WHERE\s*=?\s*\()(.*)(\)[\s-]*(?:TABLE|PRINT|DISPLAY)?\s*)$/is,
    (_, open: string, inside: string, close: string) => blank(open) + inside + blank(close),
  );
}
