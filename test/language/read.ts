import { formatProblem, ProblemsError } from '../../src/base/fault.ts';
import { textSymbols } from '../../src/language/arguments.ts';
import { bindProcess } from '../../src/language/bind.ts';
import { describeProgram } from '../../src/language/describe.ts';
import { inspectProcess } from '../../src/language/inspect.ts';
import { parseProcess } from '../../src/language/parse.ts';

export const submittedAt = new Date(2026, 1, 3, 4, 5, 6, 789).getTime();
export const data = (value) => [{ kind: 'data', value }];

export const SITE = { node: 'branch', partners: {}, programs: {} };

export function treeOf(text) {
  const { tree, problems } = parseProcess(text, 'p.cdp');
  if (!tree) throw new ProblemsError(problems);
  return tree;
}

/** A value is a person's text, or pieces. */
export function programOf(text, values = {}, overrides = undefined, site = SITE) {
  const symbols = Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, Array.isArray(value) ? value : textSymbols({ value }).value]),
  );
  return bindProcess(treeOf(text), { symbols, overrides, submittedAt, node: 'branch', user: 'ops', seed: 7 }, site);
}

export const described = (...args) => describeProgram(programOf(...args));

/** What `check` finds, each as `line:column message`. */
export function problemsOf(text, site = undefined) {
  const { tree, problems } = parseProcess(text, 'p.cdp');
  const all = [...problems, ...(tree ? inspectProcess(tree, { site }).problems : [])];
  return all.map((problem) => formatProblem({ ...problem, excerpt: undefined }).replace(/^p.cdp:(\S+) /, '$1'));
}
