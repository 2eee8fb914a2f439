import { readdirSync, type Stats, statSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { isFault, type Problem, ProblemsError, systemFault } from '../base/fault.ts';
import { readWrittenFile } from '../base/text.ts';
import type { Report } from './report.ts';
import { parseYaml } from './yaml/parse-yaml.ts';
import { quickYaml } from './yaml/quick-yaml.ts';
import type { SourceFile, TreeNode } from './yaml/tree.ts';

/** Text by absolute path that is read in place of those files, to try a change before it is written. */
export type Overlay = ReadonlyMap<string, string>;

/** A path as messages show it: short if it is below the working directory. */
export function displayPath(path: string): string {
  const short = relative(process.cwd(), path);
  return short === '' || short.startsWith('..') || isAbsolute(short) ? path : short;
}

export function statIfThere(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function readSource(path: string, overlay: Overlay): SourceFile {
  const name = displayPath(path);
  const planned = overlay.get(path);
  if (planned === undefined) return { name, ...readWrittenFile(path, name) };
  // A change is made to the text as it was read, and saving it would make a wrong guess last.
  return { name, text: planned, warnings: /[^\0-\x7f]/.test(planned) ? savedWarnings(path, name) : [] };
}

function savedWarnings(path: string, name: string): Problem[] {
  try {
    return readWrittenFile(path, name).warnings;
  } catch (error) {
    if (isFault(error)) return [];
    throw error;
  }
}

/** Text that is copied from a web page has no-break spaces, which YAML takes for letters. In quotes they stay. */
export function readYamlSource(path: string, overlay: Overlay): SourceFile {
  const source = readSource(path, overlay);
  const { text } = source;
  if (!text.includes('\u00a0')) return source;
  return {
    ...source,
    text: text.replace(/'[^'\n]*'|"(?:[^"\\\n]|\\.)*"|\u00a0/g, (found) => (found === '\u00a0' ? ' ' : found)),
  };
}

/** Undefined if the file cannot be read as YAML, which has then been reported. */
export function readYamlFile(path: string, overlay: Overlay, report: Report): TreeNode | undefined {
  report.files.add(path);
  try {
    const source = readYamlSource(path, overlay);
    for (const warning of source.warnings ?? []) report.add(warning);
    return quickYaml(source) ?? parseYaml(source);
  } catch (error) {
    if (error instanceof ProblemsError) for (const problem of error.problems) report.add(problem);
    else if (!isFault(error)) throw error;
    else report.add({ severity: 'error', file: displayPath(path), line: 1, column: 1, message: error.message });
    return undefined;
  }
}

/** The folder's files of one kind, in name order. Editors' hidden and lock files are left out. */
export function listFiles(folder: string, ending: RegExp, overlay: Overlay): string[] {
  try {
    const paths = readdirSync(folder)
      .filter((name) => ending.test(name) && !/^[.#~]/.test(name))
      .map((name) => join(folder, name));
    const planned = [...overlay.keys()].filter((path) => ending.test(path) && join(path, '..') === folder);
    return [...new Set([...paths, ...planned])].filter((path) => !statIfThere(path)?.isDirectory()).sort(compareNames);
  } catch (error) {
    throw systemFault(error, `read the folder ${displayPath(folder)}`);
  }
}

function compareNames(a: string, b: string): number {
  const [left, right] = a.toLowerCase() === b.toLowerCase() ? [a, b] : [a.toLowerCase(), b.toLowerCase()];
  return left < right ? -1 : 1;
}

export const RULE_FILE = /\.(ya?ml|json)$/i;
export const PROCESS_FILE = /\.cdp$/i;

/** The files that a `rules:` path stands for. */
export function ruleFiles(path: string, configFile: string, overlay: Overlay): string[] {
  if (statIfThere(path)?.isFile()) return [path];
  return listFiles(path, RULE_FILE, overlay).filter((file) => file !== configFile && !/\.schema\.json$/i.test(file));
}
