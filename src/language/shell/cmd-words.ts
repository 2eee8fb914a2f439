import type { Piece } from '../../model/work.ts';

/** A character that the author wrote, or a piece of data. */
export type Part =
  | { is: 'char'; char: string; quoted: boolean; escaped?: boolean }
  | { is: 'quote' }
  | { is: 'data'; piece: Piece; quoted: boolean };

export interface Word {
  /** The blanks and operators before it. */
  before: string;
  parts: Part[];
}

export const CMD_BUILT_IN =
  /^@?(?:assoc|break|call|cd|chdir|cls|color|copy|date|del|dir|echo|endlocal|erase|exit|for|ftype|goto|if|md|mkdir|mklink|move|path|pause|popd|prompt|pushd|rd|rem|ren|rename|rmdir|set|setlocal|shift|start|time|title|type|ver|verify|vol)(?![\w-]|\.\w{3}$)/i;

/** Splits a line where cmd.exe does. The last word may be empty, to carry what follows the others. */
export function readWords(pieces: Piece[]): Word[] {
  let word: Word = { before: '', parts: [] };
  const words = [word];
  let [quoted, escaped] = [false, false];
  for (const piece of pieces) {
    if (piece.kind !== 'text') {
      // A caret before data is dropped: it would take the meaning from the quote that protects the data.
      escaped = false;
      word.parts.push({ is: 'data', piece, quoted });
      continue;
    }
    for (const char of piece.value) {
      if (escaped) word.parts.push({ is: 'char', char, quoted, escaped });
      else if (char === '"') word.parts.push({ is: 'quote' });
      else if (!quoted && /[\s&|<>()]/.test(char)) {
        if (word.parts.length > 0) {
          word = { before: '', parts: [] };
          words.push(word);
        }
        word.before += char;
      } else if (quoted || char !== '^') word.parts.push({ is: 'char', char, quoted });
      if (char === '"' && !escaped) quoted = !quoted;
      escaped = char === '^' && !quoted && !escaped;
    }
  }
  return words;
}

/** As a program gets it. `fill` gives the text for data. */
export function textOf({ parts }: Word, fill = (piece: Piece): string => piece.value): string {
  return parts.map((part) => (part.is === 'char' ? part.char : part.is === 'data' ? fill(part.piece) : '')).join('');
}

/** The commands that `&`, `&&`, `|` and `||` join. */
export function splitCommands(words: Word[]): Word[][] {
  const commands: Word[][] = [];
  for (const word of words) {
    if (commands.length === 0 || /(?<![<>])&|[|\n]/.test(word.before)) commands.push([]);
    commands.at(-1)?.push(word);
  }
  return commands;
}
