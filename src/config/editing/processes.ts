import { basename, join } from 'node:path';
import type { LibraryProcess } from '../../api/editing.ts';
import { Fault, isFault, type Problem, ProblemsError } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { readTextFile, readWrittenFile } from '../../base/text.ts';
import { findPasswords, maskPasswords, restorePasswords } from '../../language/mask.ts';
import type { Settings } from '../../model/settings.ts';
import { checkProcess } from '../check-process.ts';
import { findLibraryProcess, isLibraryName } from '../library.ts';
import { loadConfig } from '../load.ts';
import { inspectedSite } from '../site.ts';
import { statIfThere } from '../sources.ts';
import { revisionOf } from './read-files.ts';
import { writeFiles } from './write-files.ts';

export function readForEditing(path: string, settings: Settings): LibraryProcess {
  const file = basename(path);
  try {
    const { text: stored, warnings } = readWrittenFile(path, file);
    const text = maskPasswords(stored);
    const checked = checkProcess(text, file, inspectedSite(settings));
    const problems = [...warnings, ...checked.problems];
    return { file, text, revision: revisionOf([{ path, text: stored }]), ...checked, problems };
  } catch (error) {
    if (!isFault(error)) throw error;
    const problem: Problem = { severity: 'error', file, line: 1, column: 1, message: error.message };
    return { file, text: '', revision: revisionOf([{ path, text: '' }]), problems: [problem], symbols: [] };
  }
}

export async function saveProcess(
  settings: Settings,
  file: string,
  edited: string,
  revision: string | undefined,
): Promise<LibraryProcess> {
  if (!isLibraryName(file)) {
    throw new Fault('invalid', `"${printable(file)}" cannot name a Process file. Write NAME.cdp, with no folder.`);
  }
  const path = findLibraryProcess(settings, file) ?? join(settings.processes[0] ?? settings.folder, file);
  const refuseIfChanged = (): void => {
    if (revision === undefined && statIfThere(path)) throw new Fault('exists', `The library has a ${file} already.`);
    if (revision === undefined || (statIfThere(path) && readForEditing(path, settings).revision === revision)) return;
    throw new Fault('changed', `${file} has changed since it was read. Load it again, and redo the change.`);
  };
  refuseIfChanged();
  const lines = edited.replace(/\r\n?/g, '\n');
  const text = revision === undefined ? lines : restorePasswords(lines, readTextFile(path));
  const problems = [...checkProcess(lines, file, settings).problems, ...leftMasks(text, file)];
  if (problems.some(({ severity }) => severity === 'error')) throw new ProblemsError(problems);
  const change = new Map([[path, text]]);
  await refuseNewErrors(settings.file, change);
  refuseIfChanged();
  writeFiles(change);
  return readForEditing(path, settings);
}

function leftMasks(text: string, file: string): Problem[] {
  return findPasswords(text)
    .filter(({ start, end }) => /^\*{8}$/.test(text.slice(start, end)))
    .map(({ start }) => {
      const before = text.slice(0, start).split('\n');
      const [line, column] = [before.length, (before.at(-1)?.length ?? 0) + 1];
      return { severity: 'error', file, line, column, message: 'This password is hidden. Type it in again.' };
    });
}

/** A Process may not break the rules that use it. Mistakes that were there before must not stop it being mended. */
async function refuseNewErrors(configFile: string, change: Map<string, string>): Promise<void> {
  const errorsWith = async (overlay: Map<string, string>): Promise<Problem[]> => {
    try {
      await loadConfig(configFile, overlay);
      return [];
    } catch (error) {
      if (!(error instanceof ProblemsError)) throw error;
      return error.problems.filter(({ severity }) => severity === 'error');
    }
  };
  const after = await errorsWith(change);
  const before = after.length > 0 ? await errorsWith(new Map()) : [];
  const fresh = after.filter((one) => !before.some((old) => old.file === one.file && old.message === one.message));
  if (fresh.length > 0) throw new ProblemsError(fresh);
}
