import { delimiter, resolve } from 'node:path';
import { system } from '../base/system.ts';
import type { Site } from '../language/site.ts';
import type { Settings } from '../model/settings.ts';
import { findLibraryProcess } from './library.ts';
import { statIfThere } from './sources.ts';

/** The settings with a look at this host's disk, for a check. An agent's Processes run on another host. */
export function inspectedSite(settings: Settings): Site {
  const { node, partners, programs, folder, core } = settings;
  if (core) return { node, partners, programs };
  const hasFile = (path: string): boolean => statIfThere(resolve(folder, path)) !== undefined;
  const hasProgram = (path: string): boolean => system.programFiles(path).some(hasFile);
  const host = {
    hasFile,
    hasCommand: (word: string) =>
      word.includes('/')
        ? hasProgram(word)
        : (process.env.PATH ?? '').split(delimiter).some((bin) => hasProgram(resolve(folder, bin, word))) ||
          (system.name === 'Windows' && hasProgram(word)),
    hasProcess: (file: string) => hasFile(file) || findLibraryProcess(settings, file) !== undefined,
  };
  return { node, partners, programs, host };
}
