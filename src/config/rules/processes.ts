import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { Fault, isFault, ProblemsError } from '../../base/fault.ts';
import { didYouMean } from '../../base/suggest.ts';
import { bindProcess } from '../../language/bind.ts';
import { inspectProcess } from '../../language/inspect.ts';
import { parseProcess } from '../../language/parse.ts';
import type { Program } from '../../language/program.ts';
import { fillSymbols, type Plan } from '../../rules/plan.ts';
import type { Facts } from '../../rules/variables.ts';
import { resolvePartner } from '../names.ts';
import { displayPath, listFiles, PROCESS_FILE, readSource, statIfThere } from '../sources.ts';
import type { LoadedProcess, RuleContext } from './context.ts';
import { sampleFacts } from './samples.ts';

/** Undefined if it is not here and a core elsewhere may have it. Throws a Fault if it cannot be read. */
export function loadProcess(written: string, beside: string, context: RuleContext): LoadedProcess | undefined {
  const { settings, report, overlay, processes } = context;
  const folders = [...new Set([beside, ...settings.processes])];
  const path = folders.map((folder) => resolve(folder, written)).find((file) => overlay.has(file) || existsSync(file));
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
  return loaded;
}

function readProcess(path: string, written: string, { settings, report, overlay }: RuleContext): LoadedProcess {
  const { name, text } = readSource(path, overlay);
  const { tree, problems } = parseProcess(text, name);
  const found = [...problems, ...(tree ? inspectProcess(tree).problems : [])];
  for (const problem of found) report.add(problem);
  const file = settings.processes.includes(dirname(path)) ? basename(path) : written;
  return { file, text, tree: found.some(({ severity }) => severity === 'error') ? undefined : tree };
}

export function bindWith({ tree }: LoadedProcess, plan: Plan, facts: Facts, node: string): Program | undefined {
  const symbols = fillSymbols(plan.process?.args ?? [], facts);
  return tree && bindProcess(tree, { symbols, submittedAt: facts.now, node, user: 'dropgate', seed: facts.now % 9973 });
}

/** Fills the Process in as a submit would, to report now what would refuse every submit later. */
export function tryProcess(
  process: LoadedProcess,
  plan: Plan,
  owner: object,
  rule: string,
  context: RuleContext,
): void {
  const { settings, report } = context;
  const args = plan.process?.args ?? [];
  const results = sampleFacts(rule).map((facts) => {
    try {
      return bindWith(process, plan, facts, settings.node);
    } catch (error) {
      if (error instanceof ProblemsError) return error.problems;
      if (isFault(error)) return [];
      throw error;
    }
  });
  const [first, second] = results;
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
  const text = [process.text, ...args.flatMap(([, template]) => template.map(({ value }) => value))].join('\n');
  for (const [name] of args.filter(([symbol]) => !text.includes(`&${symbol}`))) {
    report.warn(owner, 'args', `${process.file} does not use &${name}. The names of symbols are case-sensitive.`);
  }
}

function checkSnode(snode: string, { file }: LoadedProcess, { settings, report }: RuleContext): void {
  try {
    resolvePartner(snode, settings, report);
  } catch (error) {
    throw isFault(error) ? new Fault('invalid', `${file} has snode=${snode}. ${error.message}`) : error;
  }
}
