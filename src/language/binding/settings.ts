import type { Piece } from '../../model/work.ts';
import { quoted, type Report } from '../report.ts';
import type { Site, Snode } from '../site.ts';
import { recordAdvice } from '../syntax/record-advice.ts';
import { isSymbolDefinition, type Parameter, plainWord, type Value, type Word } from '../syntax/tree.ts';
import { type ParameterOwner, usualSpelling, vocabularies } from '../syntax/vocabulary.ts';
import { type Scope, UNKNOWN, type Use } from './scope.ts';

export interface Context {
  scope: Scope;
  report: Report;
  site?: Site;
  /** `bindHead` sets it. */
  snode: Snode;
  programs: Record<string, string>;
  usedPrograms: Record<string, string>;
  /** It was accepted at its submit, and is bound again to be run. */
  isResumed: boolean;
}

export function newContext(scope: Scope, report: Report, site?: Site): Context {
  return {
    scope,
    report,
    site,
    snode: { kind: 'here' },
    programs: site?.programs ?? {},
    usedPrograms: {},
    isResumed: false,
  };
}

/** Reads a value; undefined if it is not one. `expected` completes "Use ...". */
export interface Format<T> {
  expected: string;
  read(text: string): T | undefined;
}

export function oneOf<T>(choices: Record<string, T>, expected = Object.keys(choices).join(', ')): Format<T> {
  const known = new Map(Object.entries(choices));
  return { expected: expected.replace(/, (?=[^,]*$)/, ' or '), read: (text) => known.get(text.toLowerCase()) };
}

export const yesOrNo = oneOf({ yes: true, y: true, on: true, no: false, n: false, off: false }, 'yes, no');

export function wholeNumber(least: number, most: number): Format<number> {
  return {
    expected: `a whole number from ${least} to ${most}`,
    read: (text) => (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most ? Number(text) : undefined),
  };
}

/** Undefined while a part of it is not known. */
export function knownText(pieces: Piece[] | undefined): string | undefined {
  return pieces === undefined || pieces.includes(UNKNOWN) ? undefined : pieces.map((piece) => piece.value).join('');
}

export function readAs<T>(
  format: Format<T>,
  key: string,
  text: string | undefined,
  at: number,
  report: Report,
): T | undefined {
  if (text === undefined) return undefined;
  return format.read(text.trim()) ?? report.error(at, `${key} cannot be ${quoted(text)}. Use ${format.expected}.`);
}

/** The parameters of one statement or clause, read with their symbols filled in. */
export class Settings {
  readonly context: Context;
  readonly at: number;
  readonly #parameters = new Map<string, Parameter>();

  constructor(parameters: Parameter[], place: ParameterOwner, at: number, context: Context) {
    this.context = context;
    this.at = at;
    for (const parameter of parameters) {
      const isRecord = /^(?:dcb|lrecl|recfm)$/.test(parameter.key);
      const reason = isRecord ? recordAdvice(parameters) : vocabularies[place].withoutEffect.get(parameter.key);
      if (reason !== undefined) context.report.warn(parameter.at, `"${parameter.key}" has no effect: ${reason}.`);
      else if (!parameter.key.startsWith('&')) this.#parameters.set(parameter.key, parameter);
      else if (!isSymbolDefinition(parameter) && place !== 'submit') this.#addFlags(parameter, place);
    }
  }

  get(key: string): Parameter | undefined {
    return this.#parameters.get(key);
  }

  placeOf(key: string): number {
    return this.get(key)?.at ?? this.at;
  }

  /** One value, which may stand in parentheses. */
  word(key: string): Word | undefined {
    const parameter = this.get(key);
    if (parameter?.value === undefined) return undefined;
    const words = this.words(key);
    if (words.length === 1) return words[0];
    return this.context.report.error(
      parameter.at,
      `"${key}" takes one value. Put one that holds blanks in double quotes.`,
    );
  }

  /** A list, or one value. */
  words(key: string): Word[] {
    const flatten = (value: Value | undefined): Word[] => {
      if (value?.kind !== 'list') return value ? [value] : [];
      return value.items.flatMap((item) => {
        if (item.key === '') return flatten(item.value);
        return this.context.report.error(item.at, `${quoted(`${item.key}=`)} cannot stand inside "${key}".`) ?? [];
      });
    };
    return flatten(this.get(key)?.value);
  }

  pieces(key: string, use: Use = 'value'): Piece[] | undefined {
    const word = this.word(key);
    return word && this.context.scope.expand(word, use);
  }

  text(key: string): string | undefined {
    return knownText(this.pieces(key));
  }

  read<T>(key: string, format: Format<T>): T | undefined {
    return readAs(format, key, this.text(key), this.get(key)?.value?.at ?? this.at, this.context.report);
  }

  /** The items of a list, also of one that a symbol or a quoted value holds. Data is never split. */
  items(key: string): { text: string; at: number }[] {
    return this.words(key).flatMap((word) => {
      const pieces = this.context.scope.expand(word, 'value');
      const text = knownText(pieces);
      if (text === undefined) return [];
      const items = pieces?.every(({ kind }) => kind === 'text') ? text.split(/[\s,()]+/) : [text];
      return items.filter(Boolean).map((item) => ({ text: item, at: word.at }));
    });
  }

  /** `&SIDE` on its own stands for a word such as `snode`, or for none. */
  #addFlags({ key: symbol, at }: Parameter, place: ParameterOwner): void {
    const { scope, report } = this.context;
    const { flags } = vocabularies[place];
    for (const word of knownText(scope.expand(plainWord(symbol, at), 'value'))?.match(/\S+/g) ?? []) {
      const key = usualSpelling(word.toLowerCase());
      if (flags.has(key)) this.#parameters.set(key, { key, at });
      else report.error(at, `${symbol} is ${quoted(word)}, but here it must be one of: ${[...flags].join(', ')}.`);
    }
  }
}

/** The same object without its undefined members, as it would be after a trip through JSON. */
export function defined<T extends object>(object: T): T {
  for (const key in object) if (object[key] === undefined) delete object[key];
  return object;
}
