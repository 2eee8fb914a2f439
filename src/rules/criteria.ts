import { comparable, prepareGlob, startsWithNegation } from '../base/glob.ts';
import { globWithSlashes, hostPaths } from '../base/path-system.ts';
import { compileRegex, type Regex, requiredLiterals } from './regex.ts';

export const fileFields = ['watch', 'name', 'path', 'fullPath', 'firstLine'] as const;
export const eventFields = ['title', 'contents'] as const;
export type TextField = (typeof fileFields)[number] | (typeof eventFields)[number];

export const operators = ['matches', 'notMatches', 'contains', 'startsWith', 'endsWith', 'regex'] as const;
export type Operator = (typeof operators)[number];

/** A text with its comparable forms, each worked out once however many rules look at it. */
export class Subject {
  readonly text: string;
  #folded?: string;
  #exact?: string;

  constructor(text: string) {
    this.text = text;
  }

  form(caseSensitive: boolean): string {
    if (caseSensitive) this.#exact ??= comparable(this.text, true);
    else this.#folded ??= comparable(this.text);
    return (caseSensitive ? this.#exact : this.#folded) as string;
  }
}

export type Subjects = Partial<Record<TextField, Subject>>;

/** One operator on one field. It holds if any of its values does; a rule needs all of its tests to hold. */
export interface TextTest {
  field: TextField;
  operator: Operator;
  values: string[];
  caseSensitive: boolean;
  holds(subject: Subject): boolean;
  /** For each value that can make it hold, pieces of text that the subject must then contain. */
  literals: string[][];
  regexes: Regex[];
}

/** Throws the Fault 'invalid' for a bad regular expression or extended glob. */
export function compileTextTest(
  field: TextField,
  operator: Operator,
  written: string[],
  caseSensitive: boolean,
  system = hostPaths,
): TextTest {
  const isPath = (field === 'path' || field === 'fullPath') && operator !== 'regex';
  const values = isPath ? written.map((value) => globWithSlashes(value, system)) : written;
  const test = { field, operator, values, caseSensitive, regexes: [] };
  if (operator === 'regex') {
    const regexes = values.map((value) => compileRegex(value, caseSensitive));
    const holds = (subject: Subject): boolean => regexes.some((regex) => regex.test(subject.form(true)));
    return { ...test, regexes, holds, literals: values.map(requiredLiterals) };
  }
  if (operator === 'matches' || operator === 'notMatches') {
    const options = { caseSensitive, crossSlashes: field !== 'path' && field !== 'fullPath' };
    const wanted = values.filter((glob) => !bars(glob, values)).map((glob) => prepareGlob(glob, options));
    const barred = values
      .filter((glob) => bars(glob, values))
      .map((glob) => prepareGlob((startsWithNegation(glob) ? '@' : '') + glob.slice(1), options));
    const holds = (subject: Subject): boolean => {
      const text = subject.form(caseSensitive);
      const matches =
        (wanted.length === 0 || wanted.some((glob) => glob.test(text))) && !barred.some((glob) => glob.test(text));
      return matches === (operator === 'matches');
    };
    const literals = operator === 'matches' && wanted.length > 0 ? wanted.map((glob) => glob.literals) : [[]];
    return { ...test, holds, literals };
  }
  const method = operator === 'contains' ? 'includes' : operator;
  const parts = values.map((value) => comparable(value, caseSensitive));
  const holds = (subject: Subject): boolean => parts.some((part) => subject.form(caseSensitive)[method](part));
  return { ...test, holds, literals: parts.map((part) => [part]) };
}

/** Beside other globs, `!(*.tmp)` bars as `!*.tmp` does. As one more that is wanted, it would let nearly all in. */
function bars(glob: string, all: string[]): boolean {
  return glob.startsWith('!') && (all.length > 1 || !startsWithNegation(glob));
}
