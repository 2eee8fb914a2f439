import type { SubmitRequest } from '../api/operations.ts';
import { Fault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { parseArguments } from '../language/arguments.ts';
import { parseOptions } from '../language/options.ts';

/** Reads the words after a Process file: `&NAME=VALUE` is a symbol, and `prty=12` overrides the Process. */
export function readSubmitArguments(
  words: string[],
): Pick<SubmitRequest, 'symbols' | 'options'> & { warnings: string[] } {
  const symbols = parseArguments(words.filter(isSymbol).map(asDefinition).join(' '));
  const { options, problems } = parseOptions(words.filter((word) => !isSymbol(word)).join(' '));
  const errors = problems.filter(({ severity }) => severity === 'error').map(({ message }) => message);
  if (errors.length === 0) return { symbols, options, warnings: problems.map(({ message }) => message) };
  const unknown = words.find((word) =>
    errors.some((error) => error.startsWith(`"${word.split('=')[0]?.toLowerCase()}" is not`)),
  );
  const hint = unknown?.includes('=') ? ` A symbol is written '&${printable(unknown.split('=')[0] ?? '')}=VALUE'.` : '';
  throw new Fault('invalid', errors.join(' ') + hint);
}

const isSymbol = (word: string): boolean => word.startsWith('&');

/** The shell has made one word of a value with blanks, and taken its quotes off. */
function asDefinition(word: string): string {
  const [, name, value] = /^([^=]*)=(.*)$/s.exec(word) ?? [];
  const writtenAsInRules = value === undefined || /^(["']).*\1$|\s&\w+=/s.test(value);
  return writtenAsInRules ? word : `${name}="${value.replaceAll('"', '""')}"`;
}
