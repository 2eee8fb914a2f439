import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { Fault, isFault, type Problem, ProblemsError } from '../../base/fault.ts';
import { didYouMean } from '../../base/suggest.ts';
import { bindProcess } from '../../language/bind.ts';
import { inspectProcess, unusedSymbols } from '../../language/inspect.ts';
import { passwordSymbols } from '../../language/mask.ts';
import { parseProcess } from '../../language/parse.ts';
import type { Program } from '../../language/program.ts';
import type { Settings } from '../../model/settings.ts';
import type { Symbols } from '../../model/work.ts';
import { fillSymbols, type Plan } from '../../rules/plan.ts';
import type { Template } from '../../rules/template.ts';
import type { Facts } from '../../rules/variables.ts';
import { resolvePartner } from '../names.ts';
import { displayPath, listFiles, PROCESS_FILE, readSource, statIfThere } from '../sources.ts';
import type { LoadedProcess, RuleContext } from './context.ts';

/** Undefined if it is not here and a core elsewhere may have it. Throws a Fault if it cannot be read. */
export function loadProcess(written: string, beside: string, context: RuleContext): LoadedProcess | undefined {
  const { settings, report, overlay, processes } = context;
  const folders = [...new Set([beside, ...settings.processes])];
  const path = folders
    .map((folder) => resolve(folder, written))
    .find((file) => processes.has(file) || overlay.has(file) || existsSync(file));
  report.files.add(path ?? resolve(beside, written));
  if (path === undefined) {
    if (settings.core) return undefined;
    const known = folders
      .filter((folder) => statIfThere(folder)?.isDirectory())
      .flatMap((folder) => listFiles(folder, PROCESS_FILE, overlay).map((file) => basename(file)));
    const where = folders.map(displayPath).join(' or ');
    throw new Fault('invalid', `There is no Process file "${written}" in ${where}.${didYouMean(written, known)}`);
  }
  const loaded = processes.get(path) ?? readProcess(path, written, context);
  processes.set(path, loaded);
  // For each use, since the same mistake is only a warning in a disabled rule.
  for (const problem of loaded.problems) report.add(problem);
  return loaded;
}

function readProcess(path: string, written: string, { settings, overlay, site }: RuleContext): LoadedProcess {
  const { name, text, warnings = [] } = readSource(path, overlay);
  const { tree, problems } = parseProcess(text, name);
  const found = [...warnings, ...problems, ...(tree ? inspectProcess(tree, { site }).problems : [])];
  const file = settings.processes.includes(dirname(path)) ? basename(path) : written;
  const isSound = found.every(({ severity }) => severity !== 'error');
  return {
    file,
    text,
    tree: isSound ? tree : undefined,
    problems: found,
    passwordSymbols: passwordSymbols(text),
    warningsBySymbols: new Map(),
  };
}

/** A Process filled in as a submit would, or what is wrong with it. */
export type Trial = Program | Problem[];

export function bindSamples({ tree }: LoadedProcess, plan: Plan, samples: Facts[], settings: Settings): Trial[] {
  return samples.map((facts) => {
    try {
      const symbols = fillSymbols(plan.process?.args ?? [], facts);
      const bindings = {
        symbols,
        submittedAt: facts.now,
        node: settings.node,
        user: 'dropgate',
        seed: facts.now % 9973,
      };
      return tree ? bindProcess(tree, bindings, settings) : [];
    } catch (error) {
      if (error instanceof ProblemsError) return error.problems;
      if (isFault(error)) return [];
      throw error;
    }
  });
}

/** Reports now what would refuse every submit later. */
export function judgeTrials(
  [first, second]: Trial[],
  process: LoadedProcess,
  plan: Plan,
  owner: object,
  context: RuleContext,
): void {
  const { report } = context;
  const args = plan.process?.args ?? [];
  if (Array.isArray(first) && Array.isArray(second)) {
    // A problem that differs between the samples comes from their values, which real files need not share.
    for (const { file, line, message } of first.filter((one) =>
      second.some((other) => other.message === one.message),
    )) {
      const key = report.wasWritten(owner, 'args') ? 'args' : 'process';
      report.error(owner, key, `The Process cannot run with these "args" (${file}:${line}): ${message}`);
    }
  } else if (first && second && !Array.isArray(first) && !Array.isArray(second)) {
    const { snode } = first.options;
    if (snode && snode === second.options.snode) {
      report.attempt(owner, 'process', () => checkSnode(snode, process, context));
    }
  }
  for (const { file, line, message } of warningsWith(process, args, context)) {
    const key = report.wasWritten(owner, 'args') ? 'args' : 'process';
    report.warn(owner, key, `With these "args" (${file}:${line}): ${message}`);
  }
  for (const name of unusedSymbols(process.text, args)) {
    report.warn(owner, 'args', `${process.file} does not use &${name}. The names of symbols are case-sensitive.`);
  }
}

/** What shows only once it is known which symbols are given, such as one in a command that has no value. */
function warningsWith(process: LoadedProcess, args: [string, Template][], { site }: RuleContext): Problem[] {
  const { tree, problems, warningsBySymbols } = process;
  const isNew = (one: Problem): boolean =>
    one.severity === 'warning' && !problems.some(({ line, message }) => line === one.line && message === one.message);
  const given: Symbols = Object.fromEntries(
    args.map(([name, parts]) => [
      name,
      parts.map(({ kind, value }) => ({ kind, value: typeof value === 'string' ? value : '' })),
    ]),
  );
  const key = JSON.stringify(given);
  const warnings =
    warningsBySymbols.get(key) ?? (tree ? inspectProcess(tree, { given, site }).problems.filter(isNew) : []);
  warningsBySymbols.set(key, warnings);
  return warnings;
}

function checkSnode(snode: string, { file }: LoadedProcess, { settings, report }: RuleContext): void {
  try {
    resolvePartner(snode, settings, report);
  } catch (error) {
    throw isFault(error) ? new Fault('invalid', `${file} has snode=${snode}. ${error.message}`) : error;
  }
}
