import type { Piece, Symbols } from '../model/work.ts';
import { findPasswords, isSecretSymbol, passwordSymbols } from './mask.ts';
import type { ProcessTree } from './syntax/tree.ts';

/** A piece that a `submit` step passes on, with the passwords that it holds. */
export interface TellingPiece extends Piece {
  secrets?: string[];
}

const written = new WeakMap<ProcessTree, { symbols: string[]; passwords: string[] }>();

/** The passwords that a Process holds or is given, which no record of its run may show. */
export function secretsOf(tree: ProcessTree, symbols: Symbols): string[] {
  const { text } = tree;
  const own = written.get(tree) ?? {
    symbols: passwordSymbols(text),
    passwords: findPasswords(text).map(({ start, end }) => withoutQuotes(text.slice(start, end))),
  };
  written.set(tree, own);
  const given = Object.entries(symbols).flatMap(([name, pieces]) => {
    if (!isSecretSymbol(name) && !own.symbols.includes(name))
      return pieces.flatMap(({ secrets }: TellingPiece) => secrets ?? []);
    const value = pieces.map((piece) => piece.value).join('');
    return [value, withoutQuotes(value)];
  });
  return [...new Set([...own.passwords, ...given])].filter((secret) => secret.trim() !== '');
}

const withoutQuotes = (text: string): string => text.replace(/^(["'])(.*)\1$/s, '$2');
