import { nameToBytes, printable } from '../../base/names.ts';
import type { Piece } from '../../model/work.ts';
import type { Command } from '../program.ts';
import { type Hazard, ShellReader } from './shell-reader.ts';

// Data never becomes shell text. It is put in a variable before the command, and the command gets a reference to
// that variable. A shell does not parse what a variable holds, so even a misjudged quote could not run any of it.

export interface Refusal extends Hazard {
  refused: Piece;
}

const PLAIN = /^[\w./+,:@%-]+$/;
const STRAY_BYTES = /[\uef80-\uefff]/;

const singleQuoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
const forPeople = (text: string): string => (PLAIN.test(text) ? text : singleQuoted(printable(text)));

function assignment(variable: string, value: string): string {
  if (!STRAY_BYTES.test(value)) return `${variable}=${singleQuoted(value)}; `;
  const octal = Array.from(nameToBytes(value), (byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('');
  // The dot keeps trailing newlines, which $(...) would drop.
  return `${variable}=$(printf '${octal}.'); ${variable}=\${${variable}%.}; `;
}

export function buildCommand(pieces: Piece[]): Command | Refusal {
  const reader = new ShellReader();
  const variables = new Map<string, string>();
  let script = '';
  let display = '';
  for (const piece of pieces) {
    const { kind, value } = piece;
    if (kind === 'text') {
      reader.read(value);
      script += value;
      display += value;
      continue;
    }
    const { quoting, hazard } = reader.placeData();
    if (hazard && !hazard.harmless?.test(value)) return { ...hazard, refused: piece };
    const variable = variables.get(value) ?? `dropgate_${variables.size + 1}`;
    variables.set(value, variable);
    const reference = `\${${variable}}`;
    script += quoting === 'none' ? `"${reference}"` : quoting === 'single' ? `'"${reference}"'` : reference;
    display += quoting === 'none' ? forPeople(value) : printable(value);
  }
  const assignments = Array.from(variables, ([value, variable]) => assignment(variable, value)).join('');
  const argv = plainWords(pieces);
  return { script: assignments + script, ...(argv && { argv }), display };
}

/** A command that runs exactly this program with exactly these arguments, whatever they hold. */
export function commandFromArgv(argv: string[]): Command {
  const assignments = argv.map((word, index) => assignment(`dropgate_${index}`, word)).join('');
  const words = argv.map((_, index) => `"$dropgate_${index}"`).join(' ');
  return { script: `${assignments}exec ${words}`, argv, display: argv.map(forPeople).join(' ') };
}

export const SHELL_WORDS = new Set(
  `. : alias break case cd command continue do done elif else esac eval exec exit export fi for getopts hash if read
   readonly return set shift source then times trap type ulimit umask unalias unset until wait while`.split(/\s+/),
);

/** The words of a command that uses nothing of the shell but blanks and quotes. */
function plainWords(pieces: Piece[]): string[] | undefined {
  const words: string[] = [];
  let word: string | undefined;
  let quote = '';
  for (const [index, { kind, value }] of pieces.entries()) {
    if (kind !== 'text') {
      word = (word ?? '') + value;
      continue;
    }
    const started = index === 0 ? value.trimStart() : value;
    for (const char of index === pieces.length - 1 ? started.trimEnd() : started) {
      if (quote === '' && (char === ' ' || char === '\t')) {
        if (word !== undefined) words.push(word);
        word = undefined;
      } else if (quote === '' ? char === '"' || char === "'" : char === quote) {
        quote = quote === '' ? char : '';
        word ??= '';
      } else if (quote === '' ? /[\n|&;<>()$`\\*?[#~{}!]/.test(char) : quote === '"' && /[$`\\]/.test(char)) {
        return undefined;
      } else word = (word ?? '') + char;
    }
  }
  if (word !== undefined) words.push(word);
  const [program] = words;
  return quote === '' && program && !program.includes('=') && !SHELL_WORDS.has(program) ? words : undefined;
}
