import { isFault } from '../../base/fault.ts';
import { parseDuration } from '../../base/units.ts';
import type { Piece } from '../../model/work.ts';
import type { Command, JobStep, Side, TaskStep } from '../program.ts';
import { quoted, type Report } from '../report.ts';
import { buildCommand } from '../shell/command.ts';
import type { PlainStatement } from '../syntax/tree.ts';
import { outline } from './outline.ts';
import { UNKNOWN } from './scope.ts';
import { type Context, defined, type Format, Settings, yesOrNo } from './settings.ts';

const SHELLS = /^(?:unix|linux|windows|winnt|nt|dummy)$/i;
const TIMEOUT: Format<number> = {
  expected: 'a time such as 90s, 10m or 01:30:00, or 0 for none',
  read(text) {
    try {
      return /^\d+$/.test(text) ? Number(text) * 1000 : parseDuration(text);
    } catch (error) {
      if (!isFault(error)) throw error;
      return undefined;
    }
  },
};

export function namedSide(settings: Settings): Side | undefined {
  if (settings.get('pnode') && settings.get('snode')) {
    return settings.context.report.error(settings.placeOf('snode'), 'Write "pnode" or "snode" here, not both.');
  }
  return settings.get('pnode') ? 'pnode' : settings.get('snode') && 'snode';
}

export function bindRun(
  { parameters, at }: PlainStatement,
  kind: 'task' | 'job',
  context: Context,
): Omit<TaskStep, 'line'> | Omit<JobStep, 'line'> {
  const { report } = context;
  const settings = new Settings(parameters, kind, at, context);
  const side = namedSide(settings) ?? 'pnode';
  const program = settings.text('pgm');
  const dataSet = settings.text('file');
  const wayOut = 'Write a shell command instead: sysopts="COMMAND".';
  if (program !== undefined && !SHELLS.test(program)) {
    report.error(settings.placeOf('pgm'), `The program ${quoted(program)} cannot run here. ${wayOut}`);
  } else if (dataSet !== undefined && !SHELLS.test(dataSet)) {
    if (settings.get('sysopts'))
      report.warn(settings.placeOf('file'), '"dsn" has no effect: the job is the command in sysopts.');
    else report.error(settings.placeOf('file'), `The job in ${quoted(dataSet)} cannot run here. ${wayOut}`);
  } else if (!settings.get('sysopts')) report.error(at, `"run ${kind}" has no command. Add sysopts="COMMAND".`);
  const commandAt = settings.get('sysopts')?.value?.at ?? at;
  const written = settings.pieces('sysopts', 'command');
  const command = bindCommand(written && fromWindowsSpelling(written, commandAt, report), commandAt, report);
  if (kind === 'job') return { kind, side, command };
  return defined({
    kind,
    side,
    command,
    restart: settings.read('restart', yesOrNo),
    timeoutMs: settings.read('timeout', TIMEOUT),
  });
}

/** After an error the command is empty, and the Process is refused. */
export function bindCommand(pieces: Piece[] | undefined, at: number, report: Report): Command {
  const none = { script: '', display: '' };
  if (pieces === undefined) return none;
  if (pieces.every(({ kind, value }) => kind === 'text' && value.trim() === '')) {
    return report.error(at, 'The command is empty.') ?? none;
  }
  const built = buildCommand(pieces);
  if (!('refused' in built)) return built;
  const { refused, place, wayOut } = built;
  if (refused === UNKNOWN) report.warn(at, `A symbol stands ${place}, where a file's name can be refused. ${wayOut}`);
  else {
    const data = `${quoted(refused.value)} comes from a file name or an event`;
    report.error(at, `${data}, and cannot be kept as plain text ${place}. ${wayOut}`);
  }
  return none;
}

/** `pgm(x) args(y)` and `cmd(x y)` become `x y`. Anything else is shell text already. */
function fromWindowsSpelling(pieces: Piece[], at: number, report: Report): Piece[] | undefined {
  const { text, fill } = outline(pieces);
  if (!/^\s*(?:pgm|cmd|args|desktop) ?\((?!\s*\)\s*[{(])/i.test(text)) return pieces;
  const [, ...split] = text.trim().split(/(?:^|(?<=\))\s*)(pgm|cmd|args|desktop) ?\(/i);
  const options = new Map<string, string>();
  for (let index = 0; index < split.length; index += 2) {
    const [key = '', value = ''] = split.slice(index, index + 2);
    if (!value.endsWith(')') || options.has(key.toLowerCase())) {
      return report.error(at, 'Write "pgm(PROGRAM) args(ARGUMENTS)" or "cmd(COMMAND)", each once and closed.');
    }
    options.set(key.toLowerCase(), value.slice(0, -1).trim());
  }
  if (options.has('desktop')) report.warn(at, '"desktop" has no effect: a command has no window.');
  if (options.has('pgm') === options.has('cmd')) return report.error(at, 'Write one of pgm(...) and cmd(...).');
  const start = options.get('pgm') ?? options.get('cmd') ?? '';
  if (/^["']?(?:[a-z]:\\|\\\\)/i.test(start)) {
    return report.error(at, 'A Windows program cannot run here: commands run in /bin/sh. Write one for that shell.');
  }
  const program = options.has('pgm') && /^[^"']* [^"']*$/.test(start) ? `"${start}"` : start;
  return fill(`${program} ${options.get('args') ?? ''}`.trim());
}
