import { fold } from '../../base/names.ts';
import type { Piece } from '../../model/work.ts';
import { quoted } from '../report.ts';
import { hostShell } from '../shell/shells.ts';
import { type Value, type Word, writtenText } from '../syntax/tree.ts';
import { outline } from './outline.ts';
import { UNKNOWN } from './scope.ts';
import type { Context, Settings } from './settings.ts';

// Programs of a mainframe or of Windows, and the commands that `programs` puts in their place.

const WINDOWS_PATH = /^["']?(?:[a-z]:\\|\\\\)/i;
const WINDOWS_PROGRAM =
  /^(?:del|erase|copy|xcopy|robocopy|move|ren|rename|md|rd|cls|start|call|attrib|findstr|forfiles|cmd|powershell|[cw]script)$|\.(?:bat|cmd|exe|com|ps1|vbs)$/i;
/** Before a value in PARM, as in CL4'GOOD'. */
const PARM_TYPE = /^[CXFH](?:L\d+)?$/i;

const text = (value: string): Piece => ({ kind: 'text', value });

/** The command for this name, or for its last part with or without an extension: `C:\bin\LOAD.exe`, `LIB(MEMBER)`. */
function standIn(name: string, context: Context): Piece | undefined {
  const last = /\(([^()]+)\)$/.exec(name)?.[1] ?? name.replace(/^.*[\\/]/, '');
  const spellings = [name, last, last.replace(/\.(?:bat|cmd|exe|com|ps1|vbs)$/i, '')].map(fold);
  const known = Object.entries(context.programs);
  const [found] = spellings.flatMap((spelling) => known.filter(([key]) => fold(key) === spelling));
  if (found) context.usedPrograms[found[0]] = found[1];
  return found && text(found[1]);
}

function advice(name: string): string {
  const key = name.replace(/^.*[\\/]/, '');
  return `Name a command for it in the configuration, as in programs: { ${/^[\w.]+$/.test(key) ? key : `'${key}'`}: 'COMMAND' }.`;
}

/** `PGM=NAME` or a job's `DSN=NAME`. Each item of PARM, and the sysopts, become one argument. */
export function mainframeCommand(
  name: string | undefined,
  key: 'pgm' | 'file',
  settings: Settings,
): Piece[] | undefined {
  const { context } = settings;
  const words = [...parmWords(settings.get('parm')?.value), ...[settings.word('sysopts') ?? []].flat()];
  const args = words.flatMap((word) => [text(' '), ...asArgument(context.scope.expand(word, 'value') ?? [])]);
  // Its name comes from a symbol, and is judged at the submit.
  if (name === undefined) return undefined;
  const command = standIn(name, context);
  if (command) return [command, ...args];
  if (hostShell.name === 'cmd.exe' && WINDOWS_PATH.test(name)) return [text(`"${name}"`), ...args];
  const what = key === 'pgm' ? 'The program' : 'The job in';
  return context.report.error(settings.placeOf(key), `${what} ${quoted(name)} cannot run here. ${advice(name)}`);
}

export function hasStandIn(name: string, context: Context): boolean {
  return standIn(name, context) !== undefined;
}

function parmWords(value: Value | undefined): Word[] {
  if (value?.kind !== 'list') {
    const [first, ...rest] = value?.parts ?? [];
    const isTyped = first?.quote === 'none' && PARM_TYPE.test(first.text) && rest.length > 0;
    return value ? [isTyped ? { ...value, parts: rest } : value] : [];
  }
  return value.items.flatMap(({ key, value: inner }): Word[] => {
    if (inner?.kind === 'word' && inner.parts[0]?.quote === 'none' && /^[CX]L\d+$/i.test(writtenText(inner))) return [];
    const lead = { text: `${key.toUpperCase()}=`, quote: 'single' } as const;
    return parmWords(inner).map((word) => (key === '' ? word : { ...word, parts: [lead, ...word.parts] }));
  });
}

function asArgument(pieces: Piece[]): Piece[] {
  if (pieces.length === 0) return [text(hostShell.emptyWord)];
  return pieces.map((piece) => (piece.kind === 'text' ? { kind: 'data', value: piece.value } : piece));
}

export interface ShellText {
  pieces: Piece[];
  /** It calls a program of Windows, which has been warned of. */
  isForeign?: boolean;
}

/** `pgm(x) args(y)` and `cmd(x y)` become `x y`. Anything else is shell text already. */
export function fromWindowsSpelling(
  pieces: Piece[],
  at: number,
  context: Context,
  saysWindows: boolean,
): ShellText | undefined {
  const { report } = context;
  const { text: written, fill } = outline(pieces);
  const isSpelt = /^\s*(?:pgm|cmd|args|desktop) ?\((?!\s*\)\s*[{(])/i.test(written);
  if (!isSpelt && !saysWindows) return { pieces };
  const options = isSpelt ? readOptions(written) : new Map([['cmd', written.trim()]]);
  if (!options)
    return report.error(at, 'Write "pgm(PROGRAM) args(ARGUMENTS)" or "cmd(COMMAND)", each once and closed.');
  if (options.has('desktop')) report.warn(at, '"desktop" has no effect: a command has no window.');
  if (options.has('pgm') === options.has('cmd')) return report.error(at, 'Write one of pgm(...) and cmd(...).');
  const start = options.get('pgm') ?? options.get('cmd') ?? '';
  const program = options.has('pgm') && /^[^"']* [^"']*$/.test(start) ? `"${start}"` : start;
  const line = `${program} ${options.get('args') ?? ''}`.trim();
  const [, first = '', rest = ''] = CALL.exec(line.replace(SHELL_CALL, '')) ?? [];
  const called = fill(first.replaceAll('"', ''));
  const name = called.map(({ value }) => value).join('');
  const command = called.includes(UNKNOWN) ? undefined : standIn(name, context);
  if (hostShell.name === 'cmd.exe') return { pieces: command ? [command, ...fill(rest)] : fill(line) };
  // A backslash of a Windows path must reach the command, and the shell would take it.
  if (command) return { pieces: [command, ...fill(rest.replaceAll('\\', '\\\\'))] };
  if (isSpelt && WINDOWS_PATH.test(start)) {
    return report.error(at, `A Windows program cannot run here: commands run in /bin/sh. ${advice(name)}`);
  }
  const foreign = [line, ...line.split(/&&?|\|\|?/).slice(1)]
    .map((part) => CALL.exec(part.trim())?.[1]?.replaceAll('"', '') ?? '')
    .find((word) => WINDOWS_PROGRAM.test(word) || WINDOWS_PATH.test(word));
  if (foreign !== undefined) {
    const shown = foreign.replace(/\0\d+\0/g, '...');
    report.warn(
      at,
      `${quoted(shown)} is a command of Windows, and this runs in /bin/sh. Rewrite it. Or: ${advice(shown)}`,
    );
  } else if (/\w\\\w|%[A-Z_]{3,}%/i.test(line)) {
    report.warn(
      at,
      'This runs in /bin/sh, which drops backslashes and does not fill in %NAME%. Rewrite it for that shell.',
    );
  }
  return { pieces: fill(line), isForeign: foreign !== undefined };
}

const CALL = /^("[^"]*"|\S*)(.*)$/s;
const SHELL_CALL = /^(?:"?(?:[a-z]:[^"]*?\\)?cmd(?:\.exe)?"? +\/c +|call +)/i;

function readOptions(written: string): Map<string, string> | undefined {
  const [, ...split] = written.trim().split(/(?:^|(?<=\))\s*)(pgm|cmd|args|desktop) ?\(/i);
  const options = new Map<string, string>();
  for (let index = 0; index < split.length; index += 2) {
    const [key = '', value = ''] = split.slice(index, index + 2);
    if (!value.endsWith(')') || options.has(key.toLowerCase())) return undefined;
    options.set(key.toLowerCase(), value.slice(0, -1).trim());
  }
  return options;
}
