import { join } from 'node:path';
import { formatProblem, ProblemsError } from '../../src/base/fault.ts';
import { checkConfig } from '../../src/config/check.ts';
import { foundFile } from '../../src/config/explain/place-file.ts';
import { loadConfig } from '../../src/config/load.ts';
import { scratch } from '../support/scratch.ts';

export const WATCH = 'state: state\nwatch: [{ name: inbox, path: in, recursive: true }]\n';

/** Loads `yaml` as dropgate.yaml in a real folder that has in/ and `files`. */
export async function load(yaml, files = {}) {
  const folder = scratch({ 'in/': '', 'dropgate.yaml': yaml, ...files });
  return { folder, ...(await loadFrom(folder)) };
}

export async function loadFrom(folder) {
  const config = await loadConfig(join(folder, 'dropgate.yaml'));
  const decide = (path, size = 1, name = config.settings.watch[0].name) => {
    const watch = config.settings.watch.find((candidate) => candidate.name === name);
    return config.rules.decideFile(foundFile({ watch, path }, size, new Date(2001, 1, 3, 4, 5, 6).getTime()));
  };
  return { ...config, config, decide };
}

/** What `check` says, as `file:line:column  message` with the folder left out. */
export function problemsOf(yaml, files = {}) {
  return problemsIn(scratch({ 'in/': '', 'dropgate.yaml': yaml, ...files }));
}

export function problemsIn(folder) {
  return checkConfig(join(folder, 'dropgate.yaml')).problems.map((problem) =>
    formatProblem({ ...problem, excerpt: undefined }).replaceAll(`${folder}/`, ''),
  );
}

/** The whole text of a refusal, excerpts included. */
export async function refusalOf(yaml, files = {}) {
  const error = await load(yaml, files).catch((thrown) => thrown);
  if (!(error instanceof ProblemsError)) throw new Error('The configuration was not refused', { cause: error });
  return error.message;
}

export const utf16 = (text, order = 'le', mark = '\ufeff') => {
  const bytes = Buffer.from(mark + text, 'utf16le');
  return order === 'be' ? bytes.swap16() : bytes;
};
