import { isFault, type Problem, ProblemsError } from '../base/fault.ts';
import { readWrittenFile } from '../base/text.ts';
import type { Site } from '../language/site.ts';
import { checkProcess } from './check-process.ts';
import { completeConfig } from './complete.ts';
import type { Config } from './config.ts';
import { listLibrary } from './library.ts';
import { readSettings, type SettingsFile } from './load-settings.ts';
import { inspectedSite } from './site.ts';
import { displayPath, type Overlay, statIfThere } from './sources.ts';

/** A load that also looks at what does not stop a start: watched folders, and Processes that no rule uses. */
export function checkConfig(file: string, overlay: Overlay = new Map()): { config?: Config; problems: Problem[] } {
  try {
    const settingsFile = readSettings(file, overlay);
    warnOfMissingFolders(settingsFile);
    const config = completeConfig(settingsFile, overlay, { thorough: true });
    const unused = [...listLibrary(config.settings).values()].filter((path) => !config.files.includes(path));
    const site = inspectedSite(config.settings);
    const warnings = unused.flatMap((path) => checkProcessFile(displayPath(path), site).problems);
    return {
      config,
      problems: [...config.warnings, ...warnings.map((one): Problem => ({ ...one, severity: 'warning' }))],
    };
  } catch (error) {
    if (error instanceof ProblemsError) return { problems: error.problems };
    throw error;
  }
}

export function checkProcessFile(file: string, site?: Site): ReturnType<typeof checkProcess> {
  try {
    const { text, warnings } = readWrittenFile(file);
    const checked = checkProcess(text, file, site);
    return { ...checked, problems: [...warnings, ...checked.problems] };
  } catch (error) {
    if (!isFault(error)) throw error;
    return { problems: [{ severity: 'error', file, line: 1, column: 1, message: error.message }], symbols: [] };
  }
}

function warnOfMissingFolders({ settings, report }: SettingsFile): void {
  for (const watch of settings.watch.filter(({ location }) => location.partner === undefined)) {
    const found = statIfThere(watch.location.path);
    const shown = displayPath(watch.location.path);
    if (!found)
      report.warn(watch, 'path', `There is no folder ${shown}. dropgate does not create it, but waits for it.`);
    else if (!found.isDirectory()) report.warn(watch, 'path', `${shown} is not a folder, so nothing arrives.`);
  }
}
