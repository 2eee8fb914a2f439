import { resolve } from 'node:path';
import type { Config } from './config.ts';
import { readSettings } from './load-settings.ts';
import type { Overlay } from './sources.ts';

export { loadSettings } from './load-settings.ts';

/** Reads the configuration with its rules and Processes. Throws ProblemsError with all that is wrong in them. */
export async function loadConfig(file: string, overlay: Overlay = new Map()): Promise<Config> {
  const settingsFile = readSettings(resolve(file), overlay);
  const { completeConfig } = await import('./complete.ts');
  return completeConfig(settingsFile, overlay);
}
