import { withCase } from '../../base/letter-case.ts';
import type { Piece } from '../../model/work.ts';
import { MAX_DEPTH, MAX_SYMBOL_NAME, roomToExpand } from '../limits.ts';
import type { Bindings } from '../program.ts';
import { type Report, suggestion } from '../report.ts';
import type { Part, Word } from '../syntax/tree.ts';
import { INTRINSIC_NAMES, intrinsicValue } from './intrinsics.ts';

/** In a command, an `&` that names no symbol is the shell's. */
export type Use = 'value' | 'command';

/**
 * - `checking`: there is no submit yet, and whatever one could set is UNKNOWN.
 * - `trying`: it is known which symbols are given. Their data is UNKNOWN.
 */
export type Stage = 'checking' | 'trying' | 'binding';

interface Definition {
  word: Word;
  /** For a `symbol` statement, the number of those before it: it sees no others. 0 for a default. */
  order: number;
  isDefault: boolean;
  earlier?: Definition;
}

interface Walk {
  use: Use;
  at: number;
  /** The `symbol` statements below this number are visible. */
  before: number;
  /** The definitions that are being expanded. */
  within: (Definition | Piece[])[];
  /** The text was given at submit, where `R&D` is more likely a name than a mistake. */
  supplied: boolean;
}

const REFERENCE = new RegExp(`&&|(?<=[<>])&\\d|&(\\w+)|%(${INTRINSIC_NAMES})(?![a-z])`, 'gi');
const LETTER_CASE = /^:(lower|upper)(?![a-z\d])/i;
const WHOLE_INTRINSIC = new RegExp(`^%(?:${INTRINSIC_NAMES})$`, 'i');
/** What stands for a value that is known only at submit. */
export const UNKNOWN: Piece = { kind: 'data', value: 'any name' };

/** The symbols of one Process, as its statements are read from first to last. */
export class Scope {
  /** The names that the Process takes from outside, and whether it is refused without them. */
  readonly used = new Map<string, { required: boolean }>();
  /** While checking: where a command holds an `&name` that has no value, and that the shell would get. */
  readonly leftToShell: { name: string; at: number }[] = [];
  readonly #definitions = new Map<string, Definition>();
  readonly #supplied: Map<string, Piece[]>;
  readonly #bindings: Bindings;
  readonly #report: Report;
  readonly #checking: boolean;
  readonly #knowsValues: boolean;
  #statements = 0;
  readonly #room: ReturnType<typeof roomToExpand>;

  constructor(bindings: Bindings, report: Report, stage: Stage) {
    this.#bindings = bindings;
    this.#supplied = new Map(Object.entries(bindings.symbols));
    this.#report = report;
    this.#checking = stage !== 'binding';
    this.#knowsValues = stage !== 'checking';
    const given = Object.values(bindings.symbols).flatMap((pieces) => pieces.map(({ value }) => value.length));
    this.#room = roomToExpand(
      report.textLength,
      given.reduce((sum, length) => sum + length, 0),
    );
  }

  get node(): string {
    return this.#bindings.node;
  }

  defineDefault(name: string, word: Word): void {
    this.#definitions.set(name, { word, order: 0, isDefault: true });
  }

  /** A submit's value wins over a `symbol` statement, unless that one builds on it: `symbol &F=&F.bak`. */
  assign(name: string, word: Word): void {
    const itself = new RegExp(`&${name}(?!\\w)`);
    if (this.#supplied.has(name) && !word.parts.some(({ text }) => itself.test(text))) return;
    const earlier = this.#definitions.get(name);
    this.#definitions.set(name, { word, order: this.#statements++, isDefault: false, earlier });
  }

  knows(name: string): boolean {
    return this.#definitions.has(name) || this.#supplied.has(name) || this.used.has(name);
  }

  /** Undefined after an error. */
  expand(word: Word, use: Use): Piece[] | undefined {
    return this.#parts(word.parts, { use, at: word.at, before: this.#statements, within: [], supplied: false });
  }

  #parts(parts: Part[], walk: Walk): Piece[] | undefined {
    const pieces: Piece[] = [];
    for (const { text, quote } of parts) {
      if (quote !== 'single' || WHOLE_INTRINSIC.test(text)) {
        if (!this.#text(text, quote === 'none' || walk.use === 'value', walk, pieces)) return undefined;
        continue;
      }
      // Single quotes keep an `&`, but double quotes inside them expand it again.
      for (const [index, stretch] of text.split(/("[^"]*")/).entries()) {
        if (index % 2 === 0) append(pieces, { kind: 'text', value: stretch });
        else if (!this.#text(stretch, false, { ...walk, supplied: true }, pieces)) return undefined;
      }
      if (!this.#spend(text.length, walk)) return undefined;
    }
    return pieces;
  }

  #text(text: string, dropQuotes: boolean, walk: Walk, pieces: Piece[]): boolean {
    if (!this.#spend(text.length + 1, walk)) return false;
    let done = 0;
    let complete = true;
    for (const { 0: whole, 1: letters, 2: intrinsic, index } of text.matchAll(REFERENCE)) {
      let value: Piece[] | undefined;
      let length = whole.length;
      if (intrinsic !== undefined) {
        if (walk.use === 'command' && intrinsic !== intrinsic.toUpperCase()) continue;
        value = this.#intrinsic(intrinsic.toUpperCase(), walk);
      } else if (letters !== undefined) {
        const name = this.#longestName(letters, walk);
        const mayStay = walk.use === 'command' || (walk.supplied && /\w/.test(text[index - 1] ?? ''));
        if (name === undefined && mayStay && (!this.#checking || /^\d/.test(letters))) continue;
        value = name === undefined ? this.#undefined(letters, mayStay, walk) : this.#valueOf(name, walk);
        length = 1 + (name ?? letters).length;
        const [suffix, wanted] = LETTER_CASE.exec(text.slice(index + length, index + length + 7)) ?? [];
        if (suffix && wanted) [value, length] = [value && inCase(value, wanted), length + suffix.length];
      } else continue;
      complete &&= value !== undefined;
      if (!complete && walk.within.length > 0) return false;
      if (!this.#spend(value?.length ?? 0, walk)) return false;
      append(pieces, { kind: 'text', value: text.slice(done, index) });
      for (const piece of dropQuotes ? withoutQuotes(value ?? []) : (value ?? [])) append(pieces, piece);
      done = index + length;
    }
    append(pieces, { kind: 'text', value: text.slice(done) });
    return complete;
  }

  #spend(characters: number, walk: Walk, lookUps = 0): boolean {
    const room = this.#room;
    const hasRoom = (): boolean => room.characters >= 0 && room.lookUps >= 0;
    if (!hasRoom()) return false;
    room.characters -= characters;
    room.lookUps -= lookUps;
    if (hasRoom()) return true;
    this.#report.error(walk.at, 'The symbols here grow to far more than the Process holds, or to more than 16 MB.');
    return false;
  }

  #visible(name: string, walk: Walk): Definition | undefined {
    let definition = this.#definitions.get(name);
    while (definition && !definition.isDefault && definition.order >= walk.before && this.#spend(1, walk)) {
      definition = definition.earlier;
    }
    return definition;
  }

  #longestName(letters: string, walk: Walk): string | undefined {
    for (let length = Math.min(letters.length, MAX_SYMBOL_NAME); length > 0; length--) {
      const name = letters.slice(0, length);
      if (this.#supplied.has(name) || this.#visible(name, walk)) return name;
    }
    return undefined;
  }

  #valueOf(name: string, walk: Walk): Piece[] | undefined {
    const definition = this.#visible(name, walk);
    const supplied = definition?.isDefault === false ? undefined : this.#supplied.get(name);
    const source = supplied ?? definition;
    if (source === undefined || !this.#spend(0, walk, 1)) return undefined;
    if (walk.within.includes(source)) {
      if (supplied) return [{ kind: 'text', value: `&${name}` }];
      return this.#report.error(walk.at, `&${name} is defined by itself. Give it a value of its own.`);
    }
    if (walk.within.length >= MAX_DEPTH) {
      return this.#report.error(walk.at, `Symbols are defined by symbols more than ${MAX_DEPTH} deep.`);
    }
    const inner = { ...walk, within: [...walk.within, source], supplied: supplied !== undefined };
    if (definition?.isDefault === false)
      return this.#parts(definition.word.parts, { ...inner, before: definition.order });
    this.#noteUse(name, walk.use === 'value');
    const pieces = Array.isArray(source) ? this.#suppliedValue(source, inner) : this.#parts(source.word.parts, inner);
    return pieces && !this.#knowsValues ? [UNKNOWN] : pieces;
  }

  #suppliedValue(supplied: Piece[], walk: Walk): Piece[] | undefined {
    const pieces: Piece[] = [];
    for (const piece of supplied) {
      if (piece.value.includes('\0')) return this.#report.error(walk.at, 'A symbol here holds a NUL character.');
      if (piece.kind !== 'text') pieces.push(piece);
      const fits =
        piece.kind === 'text'
          ? this.#text(piece.value, false, walk, pieces)
          : this.#spend(piece.value.length + 16, walk);
      if (!fits) return undefined;
    }
    return pieces;
  }

  #undefined(name: string, mayStay: boolean, walk: Walk): Piece[] | undefined {
    if (this.#checking) {
      this.#noteUse(name, !mayStay);
      if (walk.use === 'command') this.leftToShell.push({ name, at: walk.at });
      return [UNKNOWN];
    }
    if (this.#report.full) return undefined;
    const known = [...this.#supplied.keys(), ...this.#definitions.keys()].map((other) => `&${other}`);
    const hint = suggestion(`&${name}`, known) || ` Give &${name}=VALUE at submit, or a default on "process".`;
    return this.#report.error(walk.at, `The symbol &${name} has no value.${hint}`);
  }

  #noteUse(name: string, required: boolean): void {
    this.used.set(name, { required: required || (this.used.get(name)?.required ?? false) });
  }

  #intrinsic(name: string, walk: Walk): Piece[] | undefined {
    const value = intrinsicValue(name, this.#bindings);
    if (value === undefined) return this.#report.error(walk.at, `%${name} exists only on z/OS. Use a symbol instead.`);
    if (name !== 'USER' && name !== 'PNODE') return [{ kind: 'text', value }];
    return [this.#checking ? UNKNOWN : { kind: 'data', value }];
  }
}

function inCase(pieces: Piece[], wanted: string): Piece[] {
  return pieces.map((piece) => (piece === UNKNOWN ? piece : { ...piece, value: withCase(piece.value, wanted) }));
}

function append(pieces: Piece[], piece: Piece): void {
  const last = pieces.at(-1);
  if (piece.kind !== 'text') pieces.push(piece);
  else if (last?.kind === 'text') pieces[pieces.length - 1] = { kind: 'text', value: last.value + piece.value };
  else if (piece.value !== '') pieces.push(piece);
}

/** `&F='"a b"'` keeps its double quotes for a shell. As a file's name it loses them. */
function withoutQuotes(pieces: Piece[]): Piece[] {
  const outline = pieces.map(({ kind, value }) => (kind === 'text' ? value : '_')).join('');
  if (!/^(?:"[^"]*"|'[^']*')$/.test(outline)) return pieces;
  return pieces.map((piece, index) => {
    if (piece.kind !== 'text') return piece;
    return {
      kind: 'text',
      value: piece.value.slice(index === 0 ? 1 : 0, index === pieces.length - 1 ? -1 : undefined),
    };
  });
}
