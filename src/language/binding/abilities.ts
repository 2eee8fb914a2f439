import type { Command, CopyStep, Side, Step } from '../program.ts';
import { quoted } from '../report.ts';
import { SHELL_WORDS } from '../shell/command.ts';
import { hostShell } from '../shell/shells.ts';
import { UNKNOWN } from './scope.ts';
import type { Context } from './settings.ts';

// A step that cannot run is a warning and not an error: it may stand in a branch that is never taken.

const BUILT_IN = /^(?:echo|printf|test|true|false|pwd|kill|local)$/;

/** Tells now of what would otherwise show as a failed step, after the steps before it have run. */
export function warnIfUnable(step: Step, at: number, context: Context): void {
  for (const reason of obstacles(step, context)) if (reason) context.report.warn(at, reason);
}

type Reason = string | false | undefined;

function obstacles(step: Step, context: Context): Reason[] {
  if (step.kind === 'if' || step.kind === 'jump') return [];
  if (step.kind === 'copy') return copyObstacles(step, context);
  const { snode, site } = context;
  if (!isHere(step.side, context)) {
    if (snode.kind !== 'partner' || snode.scheme === undefined || snode.scheme === 'dropgate') return [];
    const [what, word] = step.kind === 'submit' ? ['Processes', 'subnode=pnode'] : ['commands', '"pnode"'];
    return [
      `This step cannot run: "${snode.name}" is reached by ${snode.scheme}://, and only another dropgate runs ${what}. To run it here, write ${word}.`,
    ];
  }
  if (step.kind !== 'submit') return [missingCommand(step.command, context)];
  const isMissing = isKnown(step.file) && site?.host?.hasProcess(step.file) === false;
  return [
    isMissing &&
      `This step cannot run: there is no Process ${quoted(step.file)} beside the configuration or in the library.`,
  ];
}

function copyObstacles({ from, to, ifExists, mode }: CopyStep, context: Context): Reason[] {
  const { snode, site } = context;
  const [source, target] = [from, to].map(({ side, path }) => {
    if (/^s3:\/\//i.test(path)) return 's3';
    return side === 'snode' && snode.kind === 'partner' ? snode.scheme?.replace('https', 'http') : undefined;
  });
  const storesWhole = target === 's3' || target === 'http';
  return [
    ...[from, to].map(({ pipe, side }) => {
      if (!pipe || isHere(side, context)) return pipe && missingCommand(pipe, context);
      return (
        snode.kind === 'partner' &&
        snode.scheme !== undefined &&
        'This step cannot run: pipe=yes works on this host only. Write "pnode" on its side.'
      );
    }),
    ...[from, to].map(({ conversion: { xlateTable: table } }) => {
      const isMissing = table !== undefined && isKnown(table) && site?.host?.hasFile(table) === false;
      return isMissing && `This step cannot run: there is no table ${quoted(table)} on this host.`;
    }),
    from.wildcard && source === 'http' && 'This step cannot run: HTTP has no way to list a folder for a wildcard.',
    ifExists === 'append' &&
      storesWhole &&
      `This step cannot run: ${target.toUpperCase()} cannot append, as disp=mod asks.`,
    mode !== undefined && storesWhole && `"permiss" has no effect: ${target.toUpperCase()} has no file modes.`,
  ];
}

const isKnown = (text: string): boolean => text !== '' && !text.includes(UNKNOWN.value);

export function isHere(side: Side, { snode }: Context): boolean {
  return side === 'pnode' || snode.kind === 'here';
}

function missingCommand({ display, isForeign }: Command, { site }: Context): Reason {
  const word = /^\s*([\w./+-]+)(?=[\s;|&]|$)(?!\s*\()/.exec(display)?.[1];
  if (word === undefined || isForeign || SHELL_WORDS.has(word) || BUILT_IN.test(word)) return undefined;
  if (hostShell.builtIn?.test(word)) return undefined;
  return (
    site?.host?.hasCommand(word) === false &&
    `This host has no program ${quoted(word)}${word.includes('/') ? '' : " on this shell's PATH"}, so the step would end with ${hostShell.notFound}.`
  );
}
