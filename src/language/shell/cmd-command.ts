import { printable } from '../../base/names.ts';
import type { Piece } from '../../model/work.ts';
import type { Command } from '../program.ts';
import { CMD_BUILT_IN, type Part, readWords, splitCommands, textOf, type Word } from './cmd-words.ts';
import type { Refusal } from './command.ts';
import type { Hazard } from './hazards.ts';

// Data reaches cmd.exe as "%VARIABLE%". It fills that in once, so a % in the data stays; the quotes disarm & | < > ^;
// and it is started with ! switched off. Where it reads a line twice, data that would then change is refused.

const PLAIN = /^[\w.\\/:@+-]+$/;
const POWERSHELL = /^(?:powershell|pwsh)$/;
const TO_A_PROGRAM = 'Give it to an .exe or a PowerShell script as an argument, with no &, |, > or % in the command.';

const hazards = {
  quote: { place: 'in cmd.exe, as it holds a quote or a line end', wayOut: TO_A_PROGRAM, harmless: /^[^"\0-\x1f]*$/ },
  twice: {
    place: 'where cmd.exe reads it twice: after "call" or "start", or in a pipe',
    wayOut: 'Name the batch file or program alone, and put a pipe into a batch file.',
    harmless: /^[^%^]*$/,
  },
  secondShell: {
    place: 'in text that a second shell will parse',
    wayOut: 'Hand it to a batch file as an argument, and use "%~1" there.',
    harmless: /^[\w.\\/:@+-]*$/,
  },
  wildcard: { place: 'where cmd.exe takes * and ? for wildcards', wayOut: TO_A_PROGRAM, harmless: /^[^*?]*$/ },
} satisfies Record<string, Required<Hazard>>;

/** How the words of one command get their data. */
type Reader = 'program' | 'echo' | 'powershell';

class Variables {
  readonly values: Record<string, string> = {};

  nameOf(value: string): string {
    const names = Object.keys(this.values);
    const name = names.find((known) => this.values[known] === value) ?? `DROPGATE_${names.length + 1}`;
    this.values[name] = value;
    return name;
  }
}

/** In lower case, with no folder and no ".exe". */
const programOf = (word: Word): string =>
  textOf(word)
    .replace(/^@|^.*[\\/]|\.exe$/gi, '')
    .toLowerCase();
const dataIn = ({ parts }: Word): Piece[] => parts.flatMap((part) => (part.is === 'data' ? part.piece : []));

export function buildCmdCommand(pieces: Piece[]): Command | Refusal {
  const words = withScriptHost(readWords(pieces));
  const variables = new Variables();
  const isPiped = words.some(({ before }) => /(?<!\|)\|(?!\|)/.test(before));
  let script = '';
  let refusal: Refusal | undefined;
  let isPowerShellText = false;
  for (const command of splitCommands(words)) {
    const textStart = powerShellTextStart(command);
    isPowerShellText ||= textStart < command.length;
    const inPowerShell = powerShellWriter(command.slice(textStart), variables);
    for (const [index, word] of command.entries()) {
      const earlier = command.slice(0, index);
      const reader = readerOf(word, earlier, index >= textStart);
      for (const refused of reader === 'powershell' ? [] : dataIn(word)) {
        const hazard = hazardsOf(word, earlier, isPiped).find(({ harmless }) => !harmless.test(refused.value));
        if (hazard) refusal ??= { ...hazard, refused };
      }
      // cmd.exe would run only the first line.
      script += word.before.replace(/\s*\n\s*/g, script === '' || word.parts.length === 0 ? '' : '& ');
      script += reader === 'powershell' ? inPowerShell(word) : written(word, reader, variables);
    }
  }
  const display = pieces.map(({ kind, value }) => (kind === 'text' ? value : printable(value))).join('');
  const argv = isPowerShellText ? undefined : plainWords(words);
  if (refusal === undefined) return { script, variables: variables.values, ...(argv && { argv }), display };
  const needsNoShell = argv && refusal.place === hazards.quote.place && !/\.(?:bat|cmd)$/i.test(argv[0] ?? '');
  return needsNoShell ? { script: '', argv, display } : refusal;
}

/** Windows would open a .ps1 file in an editor. */
function withScriptHost(words: Word[]): Word[] {
  return splitCommands(words).flatMap(([first, ...rest]) => {
    if (first === undefined || !/\.ps1$/i.test(textOf(first))) return first ? [first, ...rest] : [];
    const host = readWords([{ kind: 'text', value: `${first.before}powershell -NoProfile -NonInteractive -File` }]);
    return [...host, { ...first, before: ' ' }, ...rest];
  });
}

/** The first word that PowerShell reads as its own language. After -File, words are plain arguments. */
function powerShellTextStart(command: Word[]): number {
  const at = command.findIndex((word) => POWERSHELL.test(programOf(word)));
  if (at < 0) return command.length;
  const mode = command.slice(at + 1).find((word) => /^[-/](?:f|fil?e?|c|co|com\w*)$/i.test(textOf(word)));
  return mode && /^.f/i.test(textOf(mode)) ? command.length : at + 1;
}

function readerOf(word: Word, earlier: Word[], isPowerShellText: boolean): Reader {
  if (/[<>]/.test(word.before)) return 'program';
  if (isPowerShellText) return 'powershell';
  return earlier[0] && programOf(earlier[0]) === 'echo' ? 'echo' : 'program';
}

function hazardsOf(word: Word, earlier: Word[], isPiped: boolean): Required<Hazard>[] {
  const found: Required<Hazard>[] = [hazards.quote];
  const programs = earlier.map(programOf);
  const [first = ''] = programs;
  const has = (pattern: RegExp): boolean => programs.some((program) => pattern.test(program));
  const isNested = /^(?:if|for|start|call)$/.test(first);
  const names = (pattern: RegExp): boolean => (isNested ? has(pattern) : pattern.test(first));
  const isEchoed = first === 'echo' && !/[<>]/.test(word.before);
  if (names(/^(?:cmd|forfiles|ssh|wsl|for)$/) || (isPiped && isEchoed)) found.unshift(hazards.secondShell);
  if (isPiped || names(/^(?:call|start)$/)) found.unshift(hazards.twice);
  if (names(/^(?:del|erase|copy|xcopy|move|ren|rename|type)$/)) found.unshift(hazards.wildcard);
  return found;
}

function written(word: Word, reader: 'program' | 'echo', variables: Variables): string {
  const reference = (value: string): string => (value === '' ? '' : `%${variables.nameOf(value)}%`);
  if (reader === 'echo') {
    // Echo would print quotes, so carets do their work.
    const escaped = (value: string): string =>
      value.replace(/([&|<>()^])|[^&|<>()^]+/g, (text, sign) => (sign ? `^${sign}` : reference(text)));
    return asWritten(word, ({ piece: { value }, quoted }) => (quoted ? reference(value) : escaped(value)));
  }
  if (dataIn(word).every(({ value }) => PLAIN.test(value)) && !textOf(word).endsWith('\\')) {
    return asWritten(word, ({ piece }) => piece.value);
  }
  if (dataIn(word).length === 0) return asWritten(word, () => '');
  // The whole word is quoted, or a backslash before the data would escape its quote. So would one at the end.
  const ending = /\\*$/.exec(textOf(word))?.[0];
  const parts = word.parts.map((part) => (part.is === 'char' && part.char === '"' ? { ...part, char: '""' } : part));
  return `"${textOf({ ...word, parts }, ({ value }) => reference(value))}${ending}"`;
}

function asWritten({ parts }: Word, fill: (data: Part & { is: 'data' }) => string): string {
  return parts
    .map((part) =>
      part.is === 'data' ? fill(part) : part.is === 'quote' ? '"' : (part.escaped ? '^' : '') + part.char,
    )
    .join('');
}

/** PowerShell reads the variable itself, and never parses what it holds. Its single quotes would not fill it in. */
function powerShellWriter(words: Word[], variables: Variables): (word: Word) => string {
  const texts = new Map<Part, string>();
  const parts = words.flatMap((word) => word.parts);
  const isChar = (at: number, char: string): boolean => parts[at]?.is === 'char' && parts[at].char === char;
  let single: { opening: Part; hasData: boolean } | undefined;
  let inDouble = false;
  for (let at = 0; at < parts.length; at++) {
    const part = parts[at] as Part;
    if (part.is === 'quote') inDouble = inDouble !== (isChar(at - 1, '\\') && !single);
    else if (part.is === 'data') {
      const variable = `\${env:${variables.nameOf(part.piece.value)}}`;
      texts.set(part, single ? `'+${variable}+'` : variable);
      if (single) single.hasData = true;
    } else if (part.char !== "'" || inDouble) continue;
    else if (!single) single = { opening: part, hasData: false };
    else if (isChar(at + 1, "'")) at++;
    else {
      if (single.hasData) texts.set(single.opening, "$('").set(part, "')");
      single = undefined;
    }
  }
  return (word) =>
    word.parts.map((part) => texts.get(part) ?? asWritten({ ...word, parts: [part] }, () => '')).join('');
}

/** The words of a command that uses nothing of cmd.exe but blanks and quotes. */
function plainWords(words: Word[]): string[] | undefined {
  const needsShell = ({ before, parts }: Word, index: number): boolean =>
    (index > 0 && parts.length > 0 ? /[^ \t]/ : /\S/).test(before) ||
    parts.some((part, at) => part.is === 'char' && (part.char === '%' || escapesQuote(part.char, parts, at)));
  const argv = words.filter(({ parts }) => parts.length > 0).map((word) => textOf(word));
  const [program] = argv;
  return !program || CMD_BUILT_IN.test(program) || words.some(needsShell) ? undefined : argv;
}

/** Programs differ in how they read \" and "" within a word, so such a line is passed on as it is. */
function escapesQuote(char: string, parts: Part[], at: number): boolean {
  const [next, further] = [parts[at + 1]?.is, parts[at + 2]?.is];
  return next === 'quote' && (char === '\\' || further === 'quote');
}
