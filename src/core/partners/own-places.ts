import { readdir, readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, extname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Settings } from '../../model/settings.ts';

/** What is dropgate's own. Who can read it has its keys, and who can write it can run commands. */
export interface OwnPlaces {
  /** Files, and folders with all that is below them. They need not exist. */
  whole: string[];
  /** Those folders of `whole` whose files may have a second name elsewhere. */
  stores: string[];
  /** Folders in which a file counts by its ending, as a rule or a Process. */
  shelves: { folder: string; ending: RegExp }[];
}

const PROCESS = /\.cdp$/i;
const RULE = /\.(ya?ml|json)$/i;
const RUNNABLE = /\.(cdp|sh|bash|py|pl|rb|[cm]?js|jar|ps1|bat|cmd|exe)$/i;
const COMMAND_LINE = /^.*\b(run|check|sysopts|submit|pgm)\b.*$/gim;

export async function ownPlaces(
  settings: Pick<Settings, 'folder' | 'processes'> & Partial<Settings>,
): Promise<OwnPlaces> {
  const { state, custody, folder, processes, sources = { files: [] }, partners = {}, keys = {} } = settings;
  const shelves = [...new Set([folder, ...processes])].map((each) => ({ folder: each, ending: PROCESS }));
  if (sources.rules !== undefined) shelves.push({ folder: sources.rules, ending: RULE });
  // Each of these may be a link to somewhere else.
  const shelved = await Promise.all(
    shelves.map(async ({ folder, ending }) =>
      (await readdir(folder).catch(() => [])).filter((name) => ending.test(name)).map((name) => join(folder, name)),
    ),
  );
  const folders = new Set(shelves.map((shelf) => shelf.folder));
  const read = sources.files.filter((file) => !folders.has(file));
  const logins = Object.values(partners).flatMap(({ knownHosts, jump }) => [knownHosts, jump?.knownHosts]);
  const program = dirname(fileURLToPath(import.meta.url));
  const stores = [state ?? [], custody?.path ?? []].flat();
  const whole = [
    ...[settings.file, ...stores, ...read, ...shelved.flat(), ...logins, ...Object.keys(keys)],
    ...[process.execPath, program, resolve(program, '../node_modules'), '/proc'],
    // Where the libraries look for credentials by themselves.
    ...['.ssh', '.aws', '.pgpass', '.postgresql'].map((name) => join(homedir(), name)),
    ...['AWS_SHARED_CREDENTIALS_FILE', 'AWS_CONFIG_FILE', 'PGPASSFILE', 'CREDENTIALS_DIRECTORY'].map(
      (name) => process.env[name],
    ),
  ];
  if (sources.rules !== undefined && (await stat(sources.rules).catch(() => undefined))?.isFile())
    whole.push(sources.rules);
  return { whole: [...new Set(whole.flatMap((path) => (path ? resolve(path) : [])))], stores, shelves };
}

/**
 * The scripts and further Processes that commands and submits in these files name by a plain path. What a script
 * reads in its turn cannot be known.
 */
export async function namedPrograms(files: string[], { folder, receive }: Settings): Promise<string[]> {
  const found = new Set<string>();
  const texts = new Set(files.filter((file) => PROCESS.test(file) || RULE.test(file)));
  for (const file of texts) {
    const text = await readFile(file, 'utf8').catch(() => '');
    for (const word of new Set(
      text.match(COMMAND_LINE)?.flatMap((line) => line.match(/[^\s"'=(),;|<>[\]{}]+/g) ?? []),
    )) {
      const path = resolve(folder, word);
      if (!RUNNABLE.test(word) && !(word.includes('/') && extname(word) === '' && (await isExecutable(path)))) continue;
      found.add(path);
      if (PROCESS.test(word)) texts.add(path);
    }
  }
  // These are judged when a sender asks for them.
  for (const { run } of Object.values(receive?.from ?? {})) for (const each of run) found.delete(resolve(folder, each));
  return [...found];
}

async function isExecutable(path: string): Promise<boolean> {
  const stats = await stat(path).catch(() => undefined);
  return stats?.isFile() === true && (stats.mode & 0o111) !== 0;
}
