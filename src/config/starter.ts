import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { errorCode, Fault, isFault, ProblemsError, systemFault } from '../base/fault.ts';
import { loadSettings } from './load-settings.ts';
import { displayPath, statIfThere } from './sources.ts';

const SCHEMAS = ['dropgate.schema.json', 'rules.schema.json'];

export interface Starter {
  created: string[];
  /** Set if the configuration watches the starter inbox. */
  inbox?: string;
}

/**
 * Writes the starter configuration, and never changes a file. With one in a folder named "config", rules/ and data/
 * stand beside that folder; with any other they stand beside the file, so that nothing is made outside its folder.
 */
export async function createStarter(configFile: string): Promise<Starter> {
  const folder = dirname(configFile);
  const isNested = basename(folder) === 'config';
  const root = isNested ? dirname(folder) : folder;
  const created: string[] = [];
  const copy = (from: string, to: string, fit = (text: string): string => text): void => {
    if (createFile(to, fit(readFileSync(from, 'utf8')))) created.push(to);
  };

  // Someone who has a configuration has chosen their rules, and one that they deleted must not come back.
  if (!existsSync(configFile)) {
    const source = packageFolder();
    const fit = (text: string): string =>
      isNested ? text : text.replace(/\.\.\/(?=data|rules)|(?<=\.\.\/)config\//g, '');
    const [from, to] = [join(source, 'rules'), join(root, 'rules')];
    if (!statIfThere(to)?.isDirectory() || readdirSync(to).length === 0) {
      for (const name of readdirSync(from, { recursive: true, encoding: 'utf8' }).sort()) {
        if (!statIfThere(join(from, name))?.isFile()) continue;
        copy(join(from, name), join(to, name), dirname(name) === '.' ? fit : undefined);
      }
    }
    for (const name of SCHEMAS) copy(join(source, 'config', name), join(folder, name));
    copy(join(source, 'config', 'dropgate.yaml'), configFile, fit);
  }

  // Any other watched folder that is missing may be a missing mount.
  const inbox = join(root, 'data', 'inbox');
  if (!(await watches(configFile, inbox))) return { created };
  for (const path of [inbox, join(root, 'data', 'outbox')]) if (createFolder(path)) created.push(path);
  return { created, inbox };
}

async function watches(configFile: string, folder: string): Promise<boolean> {
  try {
    return (await loadSettings(configFile, { logins: false })).watch.some(({ location }) => location.path === folder);
  } catch (error) {
    // Mistakes are for `check` and `run` to report, all at once.
    if (error instanceof ProblemsError || isFault(error)) return false;
    throw error;
  }
}

function packageFolder(): string {
  for (let folder = dirname(fileURLToPath(import.meta.url)); folder !== dirname(folder); folder = dirname(folder)) {
    if (['package.json', 'config/dropgate.yaml', 'rules'].every((name) => existsSync(join(folder, name))))
      return folder;
  }
  throw new Fault('missing', "The starter files are missing from dropgate's package. Install it again.");
}

/** False if something of that name is there. */
export function createFile(path: string, contents: string | Buffer): boolean {
  createFolder(dirname(path));
  try {
    writeFileSync(path, contents, { flag: 'wx' });
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return false;
    throw systemFault(error, `create ${displayPath(path)}`);
  }
}

function createFolder(path: string): boolean {
  try {
    return mkdirSync(path, { recursive: true }) !== undefined;
  } catch (error) {
    throw systemFault(error, `create the folder ${displayPath(path)}`);
  }
}
