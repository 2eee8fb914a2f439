import * as z from 'zod/mini';
import { Fault } from '../../base/fault.ts';
import { prepareGlob } from '../../base/glob.ts';
import { globDoubts } from '../../base/glob-doubts.ts';
import { readPostgresUrl } from '../../base/postgres-url.ts';
import type { PathUse } from '../../base/read-path.ts';
import { alternatives, didYouMean } from '../../base/suggest.ts';
import { durationDoubts, parseDuration, parseSize, rateDoubts } from '../../base/units.ts';
import type { Address } from '../../model/settings.ts';

// The building blocks of the schema. A field's first half is what editors and the console see; its second half
// turns the text that was written into a value, or throws a Fault that says what is wrong with it.

type Schema = z.ZodMiniType;
export type Field<T> = z.ZodMiniType<T, unknown>;

type PathTrait = Omit<PathUse, 'system'>;

/** How the reader treats a field, beyond its type. */
export const traits = z.registry<{
  /** For maps: what one of its keys is called in messages, as in "a criterion". */
  noun?: string;
  /** References are left for a later step to fill in. */
  verbatim?: boolean;
  /** Leaving it empty is an error, since that would widen the rule. */
  needsValue?: boolean;
  /** It is a path, and is read as all paths are. */
  path?: PathTrait;
  forShell?: boolean;
  /** Warnings about a text that is valid, and may not mean what its author thinks. */
  doubts?: (written: string) => string[];
}>();

export function invalid(message: string): Fault {
  return new Fault('invalid', message);
}

export function scalar<T>(shown: Schema, parse: (text: string) => T): Field<T> {
  return z.pipe(
    shown,
    z.transform((value) => parse(String(value))),
  );
}

function doubting<T>(field: Field<T>, doubts: (written: string) => string[]): Field<T> {
  traits.add(field, { doubts });
  return field;
}

const textOrNumber = z.union([z.string(), z.number()]);

export const anyText = scalar(textOrNumber, (written) => written);

function notEmpty(written: string): string {
  if (written.trim() === '') throw invalid('This must not be empty.');
  if (written.includes('\0')) throw invalid('This must not hold a NUL character.');
  return written;
}

export const text = scalar(textOrNumber, notEmpty);

function pathField(path: PathTrait, field = scalar(textOrNumber, notEmpty)): Field<string> {
  traits.add(field, { path });
  return field;
}

/** For a field that takes other words too. */
export function asLocalPath(field: Field<string>): Field<string> {
  return pathField({ where: 'here' }, field);
}

/** For a shell, which has variables of its own. */
export const command = scalar(z.string(), notEmpty);
traits.add(command, { forShell: true });

/** A file or folder on this host. `~/` is expanded; a relative path is left for its user to resolve. */
export const localPath = pathField({ where: 'here' });
/** A folder here or on a partner. `parseLocation` takes it apart. */
export const anyPath = pathField({ where: 'anywhere' });
/** Where a rule puts a file: here or on a partner, and with variables. */
export const targetPath = pathField({ where: 'anywhere', variables: 'rule' });

/** A glob or a regular expression. Matching takes time in proportion to its length. */
export const pattern = scalar(textOrNumber, shortPattern);

/** A glob on a file's name or path. */
export const glob = doubting(
  scalar(textOrNumber, (written) => {
    prepareGlob(shortPattern(written));
    return written;
  }),
  globDoubts,
);

function shortPattern(written: string): string {
  if (written.length > 1000)
    throw invalid('A pattern can have at most 1,000 characters. Write a list of shorter ones.');
  return /^ +$/.test(written) ? written : notEmpty(written);
}

export const name = scalar(textOrNumber, (written) => {
  if (/^[^\u0000-\u001f]{1,200}$/.test(written.trim())) return written.trim();
  throw invalid('A name is one line of 1 to 200 characters.');
});

export function parseFlag(written: string): boolean | undefined {
  if (/^(true|yes|y|on|1|enabled)$/i.test(written.trim())) return true;
  return /^(false|no|n|off|0|disabled)$/i.test(written.trim()) ? false : undefined;
}

export const flag = scalar(z.boolean(), (written) => {
  const value = parseFlag(written);
  if (value === undefined) throw invalid(`"${written}" is neither yes nor no. Write true or false.`);
  return value;
});

export function choice<const T extends string>(...options: T[]): Field<T> {
  return choiceOr(undefined, ...options);
}

/** `otherForm` is what else the key takes, which an error names too. */
export function choiceOr<const T extends string>(otherForm: string | undefined, ...options: T[]): Field<T> {
  const forms = alternatives(otherForm ? [...options, otherForm] : options);
  return scalar(z.enum(options), (written) => {
    const chosen = options.find((option) => option.toLowerCase() === written.trim().toLowerCase());
    if (chosen !== undefined) return chosen;
    throw invalid(`"${written}" is not one of ${forms}.${didYouMean(written, options)}`);
  });
}

export function integer(least: number, most: number): Field<number> {
  return scalar(z.int().check(z.minimum(least), z.maximum(most)), (written) => {
    const value = /^\s*\+?\d+(\.0+)?\s*$/.test(written) ? Number(written) : Number.NaN;
    if (value >= least && value <= most) return value;
    throw invalid(`"${written}" is not a whole number from ${least} to ${most}.`);
  });
}

function measure(parse: (text: string) => number, least: string, most: string, zero?: RegExp): Field<number> {
  return scalar(textOrNumber, (written) => {
    const value = zero?.test(written.trim()) ? 0 : parse(written);
    if (value >= parse(least) && value <= parse(most)) return value;
    throw invalid(`"${written}" is out of range. It must be from ${least} to ${most}.`);
  });
}

/** By default no longer than a timer can wait. `zero` matches words that mean "no limit". */
export function duration(least = '0s', most = '24d', zero?: RegExp): Field<number> {
  return doubting(measure(parseDuration, least, most, zero), (written) => durationDoubts(written, most === '100y'));
}

/** How long something is kept before it is removed for good. A unit that could be meant as months is refused. */
export function retention(least = '0s', most = '100y', zero?: RegExp): Field<number> {
  const parse = (written: string): number => {
    const [doubt] = durationDoubts(written, true);
    if (doubt) throw invalid(doubt);
    return parseDuration(written);
  };
  return measure(parse, least, most, zero);
}

export function size(least = '0', most = '1PB'): Field<number> {
  return measure(parseSize, least, most);
}

export const rate = doubting(
  measure((written) => parseSize(written.replace(/\s*\/\s*s(ec)?\s*$/i, '')), '1B/s', '1TB/s'),
  rateDoubts,
);

export const address = scalar(textOrNumber, (written): Address => {
  const [, bracketed, plain, port] = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]+)):)?(\d{1,5})$/i.exec(written.trim()) ?? [];
  if (Number(port) <= 65535) return { host: (bracketed ?? plain ?? '127.0.0.1').toLowerCase(), port: Number(port) };
  throw invalid(`"${written}" is not an address. Write host:port, as in 127.0.0.1:7363, with a port up to 65535.`);
});

/** Messages never quote it, since it may hold a password. */
export function url(...schemes: string[]): Field<string> {
  return scalar(z.string(), (written) => {
    const [, scheme = '', rest = ''] = /^([\w+]+)(:\/\/.*)$/s.exec(written.trim()) ?? [];
    const lower = scheme.toLowerCase();
    if (!schemes.includes(lower)) {
      const starts = alternatives(schemes.map((known) => `${known}://`));
      throw invalid(`This URL must start with ${starts}.${scheme && didYouMean(scheme, schemes)}`);
    }
    if (lower.startsWith('postgres') && readPostgresUrl(lower + rest)) return lower + rest;
    const parsed = URL.canParse(lower + rest) ? new URL(lower + rest) : undefined;
    if (parsed?.hostname && !/%(?![\da-f]{2})/i.test(parsed.username + parsed.password)) return lower + rest;
    throw invalid('This is not a valid URL. Check its host and port; in a password, write signs as %23, %25 or %2F.');
  });
}

export function oneOrMore<T>(item: Field<T>): Field<T[]> {
  return z.pipe(
    z.union([item, z.array(item)]),
    z.transform((value): T[] => {
      const items = (Array.isArray(value) ? value : [value]) as T[];
      if (items.length === 0) throw invalid('This list must not be empty.');
      return items;
    }),
  );
}

export function section<Shape extends Record<string, Schema>>(
  noun: string,
  shape: Shape,
): z.ZodMiniObject<Shape, z.core.$strict> {
  const object = z.strictObject(shape);
  traits.add(object, { noun });
  return object;
}

export function named<T extends Schema>(entry: T): z.ZodMiniRecord<z.ZodMiniString<string>, T> {
  return z.record(z.string(), entry);
}

function described<T extends Schema>(field: T, meta: { description: string; writeOnly?: true }): T {
  z.globalRegistry.add(field, meta);
  return field;
}

export function required<T>(field: Field<T>, description: string): Field<T> {
  return described(z.readonly(field) as Field<T>, { description });
}

export function optional<T extends Schema>(field: T, description: string): z.ZodMiniOptional<T> {
  return described(z.optional(field), { description });
}

export function secret(description: string): z.ZodMiniOptional<Field<string>> {
  const hint = 'Keep it out of the file with ${env:NAME} or ${file:path}.';
  return described(z.optional(text), { description: `${description} ${hint}`, writeOnly: true });
}

/** `written` is the default as a user would write it. */
export function preset<T extends Schema>(field: T, written: unknown, description: string): z.ZodMiniPrefault<T> {
  return described(z.prefault(field, written as z.input<T> & {}), { description });
}
