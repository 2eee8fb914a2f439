import type { Command } from 'commander';
import { Fault } from '../base/fault.ts';
import { loadSettings } from '../config/load-settings.ts';
import type { Settings } from '../model/settings.ts';
import { configFile } from './configuration.ts';

/** For a command that works on the store as a whole. */
export async function storeSettings(command: Command): Promise<Settings> {
  const settings = await loadSettings(configFile(command), { logins: false });
  if (!settings.core) return settings;
  throw new Fault('invalid', `${settings.file} is an agent's, which has no store. Run this command at its core.`);
}
