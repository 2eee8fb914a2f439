// A Process as it was written. `at` is an offset into its text.

/** `"a" || &b` and `x'20'` each have two parts. */
export interface Part {
  text: string;
  quote: 'none' | 'single' | 'double';
}

export interface Word {
  kind: 'word';
  parts: Part[];
  at: number;
}

export interface List {
  kind: 'list';
  items: Parameter[];
  at: number;
}

export type Value = Word | List;

/** `key=value`, `key(list)`, a lone `key`, or in a list a lone value, whose key is ''. */
export interface Parameter {
  /** In lower case; a symbol keeps its `&` and its case. */
  key: string;
  value?: Value;
  at: number;
}

export type Operator = 'eq' | 'ne' | 'gt' | 'ge' | 'lt' | 'le';

export interface Condition {
  step: string;
  operator: Operator;
  code: Word;
}

interface Placed {
  /** In upper case, to compare. */
  label?: string;
  writtenLabel?: string;
  at: number;
  line: number;
}

export interface CopyStatement extends Placed {
  kind: 'copy';
  from: List;
  to: List;
  parameters: Parameter[];
}

export interface PlainStatement extends Placed {
  kind: 'task' | 'job' | 'submit' | 'symbol';
  parameters: Parameter[];
}

/** The list is flat. The parser has checked that `if`, `else` and `eif` nest, and that every label exists. */
export type Statement =
  | CopyStatement
  | PlainStatement
  | (Placed & { kind: 'if'; condition: Condition })
  | (Placed & { kind: 'goto'; target: string })
  | (Placed & { kind: 'else' | 'eif' | 'exit' | 'pend' });

export interface ProcessTree {
  name: string;
  file: string;
  text: string;
  at: number;
  /** Those of a `submit` that stands before the name come last, and win. */
  parameters: Parameter[];
  statements: Statement[];
}

export function isSymbolDefinition(parameter: Parameter): boolean {
  return parameter.key.startsWith('&') && parameter.value !== undefined;
}

export function plainWord(text: string, at: number): Word {
  return { kind: 'word', parts: [{ text, quote: 'none' }], at };
}

export function writtenText(word: Word): string {
  return word.parts.map((part) => part.text).join('');
}
