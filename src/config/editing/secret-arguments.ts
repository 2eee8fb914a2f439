import { resolve } from 'node:path';
import { MASK, type Written, type WrittenMap } from '../../api/editing.ts';
import { Fault, isFault } from '../../base/fault.ts';
import { readPath } from '../../base/read-path.ts';
import { readTextFile } from '../../base/text.ts';
import { passwordSymbols } from '../../language/mask.ts';
import { REFERENCE } from '../references.ts';
import { isSecretSymbol } from '../settings/secrets.ts';
import { statIfThere } from '../sources.ts';
import { isWrittenMap } from './written.ts';

const ARGUMENT = /(&(\w+)\s*=(?:\s+(?=[^\s&]))?)("(?:[^"]|"")*"(?!\S)|'(?:[^']|'')*'(?!\S)|\S*)/g;

/** `folders` are where the rule's Process may be, which can use any symbol as a password. */
export function maskArguments(rule: WrittenMap, folders: string[], known = new Map<string, string[]>()): WrittenMap {
  const written = readPath(String(rule.process), { where: 'here' }).path;
  const path = folders.map((folder) => resolve(folder, written)).find((file) => statIfThere(file));
  if (path !== undefined && !known.has(path)) known.set(path, passwordSymbolsIn(path));
  return replaceArguments(rule, (name, value) => {
    const isSecret = isSecretSymbol(name) || known.get(path ?? '')?.includes(name);
    const literal = value.split(REFERENCE).filter((_part, index) => index % 2 === 0);
    return isSecret && /[^"']/.test(literal.join('')) ? MASK : value;
  });
}

/** Throws the Fault 'invalid' for a mask with nothing behind it, as in a copy of a rule. */
export function restoreArguments(rule: WrittenMap, original: WrittenMap | undefined): WrittenMap {
  const values = new Map<string, string>();
  replaceArguments(original ?? {}, (name, value) => values.set(name, value) && value);
  const sameForm = typeof rule.args === typeof original?.args;
  return replaceArguments(rule, (name, value) => {
    if (value.replace(/^(["'])(.*)\1$/, '$2') !== MASK) return value;
    const secret = values.get(name);
    if (secret === undefined) throw new Fault('invalid', `The value of &${name} is hidden. Type it in again.`);
    if (sameForm) return secret;
    if (typeof rule.args === 'string') return `"${secret.replaceAll('"', '""')}"`;
    const [, quote, inner = ''] = /^(["'])(.*)\1$/s.exec(secret) ?? [];
    return quote ? inner.replaceAll(quote + quote, quote) : secret;
  });
}

function replaceArguments(rule: WrittenMap, replace: (name: string, value: string) => string): WrittenMap {
  const { args } = rule;
  if (typeof args === 'string') {
    return { ...rule, args: args.replace(ARGUMENT, (_all, start, name, value) => start + replace(name, value)) };
  }
  if (!isWrittenMap(args)) return rule;
  const entries = Object.entries(args).map(([key, value]): [string, Written] => [
    key,
    typeof value === 'string' ? replace(key.replace(/^&/, ''), value) : value,
  ]);
  return { ...rule, args: Object.fromEntries(entries) };
}

function passwordSymbolsIn(path: string): string[] {
  try {
    return passwordSymbols(readTextFile(path));
  } catch (error) {
    if (isFault(error)) return [];
    throw error;
  }
}
