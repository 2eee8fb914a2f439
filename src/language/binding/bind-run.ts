import { isFault } from '../../base/fault.ts';
import { parseDuration } from '../../base/units.ts';
import type { Piece } from '../../model/work.ts';
import type { Command, JobStep, Side, TaskStep } from '../program.ts';
import { quoted, type Report } from '../report.ts';
import { hostShell, sh } from '../shell/shells.ts';
import type { PlainStatement } from '../syntax/tree.ts';
import { isHere } from './abilities.ts';
import { readAnswers, readCodes } from './answers.ts';
import { fromWindowsSpelling, hasStandIn, mainframeCommand } from './foreign-programs.ts';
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
  const command = commandOf(settings, kind, isHere(side, context));
  if (kind === 'job') return { kind, side, command };
  const [answers, retryOn] = [readAnswers(settings), readCodes(settings, 'retry')];
  const both = retryOn?.find((code) => answers !== 'any' && answers?.includes(code));
  if (both) report.error(settings.placeOf('retry'), `${both} cannot both be an answer and mean "try later".`);
  return defined({
    kind,
    side,
    command,
    restart: settings.read('restart', yesOrNo),
    timeoutMs: settings.read('timeout', TIMEOUT),
    answers,
    retryOn,
  });
}

function commandOf(settings: Settings, kind: 'task' | 'job', runsHere: boolean): Command {
  const { context, at } = settings;
  const { report } = context;
  const key = settings.get('pgm') ? 'pgm' : 'file';
  const name = settings.text(key);
  const hasCommand = settings.get('sysopts') !== undefined;
  const isShell = name === undefined ? !settings.get(key) || (hasCommand && !settings.get('parm')) : SHELLS.test(name);
  if (!isShell && (key === 'pgm' || !hasCommand || name === undefined || hasStandIn(name, context))) {
    return bindCommand(mainframeCommand(name, key, settings), at, report, runsHere);
  }
  if (!isShell) report.warn(settings.placeOf('file'), '"dsn" has no effect: the job is the command in sysopts.');
  if (settings.get('parm')) report.warn(settings.placeOf('parm'), '"parm" has no effect: the command is in sysopts.');
  if (!hasCommand) report.error(at, `"run ${kind}" has no command. Add sysopts="COMMAND".`);
  const commandAt = settings.get('sysopts')?.value?.at ?? at;
  const written = settings.pieces('sysopts', 'command');
  const shell = written && fromWindowsSpelling(written, commandAt, context, /^(?:win|nt)/i.test(name ?? ''));
  return { ...bindCommand(shell?.pieces, commandAt, report, runsHere), ...(shell?.isForeign && { isForeign: true }) };
}

/** After an error the command is empty, and the Process is refused. Between nodes, commands are those of `sh`. */
export function bindCommand(pieces: Piece[] | undefined, at: number, report: Report, runsHere: boolean): Command {
  const none = { script: '', display: '' };
  if (pieces === undefined) return none;
  if (pieces.every(({ kind, value }) => kind === 'text' && value.trim() === '')) {
    return report.error(at, 'The command is empty.') ?? none;
  }
  const built = (runsHere ? hostShell : sh).build(pieces);
  if (!('refused' in built)) return built;
  const { refused, place, wayOut } = built;
  if (refused === UNKNOWN) report.warn(at, `A symbol stands ${place}, where a file's name can be refused. ${wayOut}`);
  else {
    const data = `${quoted(refused.value)} comes from a file name or an event`;
    report.error(at, `${data}, and cannot be kept as plain text ${place}. ${wayOut}`);
  }
  return none;
}
