import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Fault, ProblemsError } from '../base/fault.ts';
import type { Settings } from '../base/settings.ts';
import { Report } from './report.ts';
import { configurationSchema, type WrittenConfiguration } from './schema/configuration.ts';
import { readValue } from './schema/read.ts';
import { buildSettings } from './settings/build-settings.ts';
import type { Context } from './settings/context.ts';
import { displayPath, type Overlay, readYamlFile } from './sources.ts';
import type { TreeEntry, TreeNode } from './yaml/tree.ts';

export interface SettingsFile extends Context {
  written: WrittenConfiguration;
  settings: Settings;
}

/** The settings alone, so that commands which only report work while a rule or a Process is broken. */
export async function loadSettings(file: string): Promise<Settings> {
  const isAboutRules = ({ key, value }: TreeEntry): boolean =>
    /^(default|error|schedules)$/i.test(key) || (/^rules$/i.test(key) && value.kind !== 'text');
  const { settings, report } = readSettings(resolve(file), new Map(), isAboutRules);
  report.throwIfRefused();
  return settings;
}

/** Throws only if nothing more can be checked. All other problems are in the report. */
export function readSettings(
  file: string,
  overlay: Overlay,
  passOver: (entry: TreeEntry) => boolean = () => false,
): SettingsFile {
  if (!existsSync(file) && !overlay.has(file)) {
    const wayOut = 'Create one with "dropgate init", or name another with -c FILE.';
    throw new Fault('invalid', `There is no configuration at ${displayPath(file)}. ${wayOut}`);
  }
  const context: Context = { report: new Report(), folder: dirname(file), neededFiles: [] };
  const tree = readYamlFile(file, overlay, context.report);
  const written = tree && readValue(configurationSchema, without(tree, passOver), 'The configuration', context);
  if (!written) throw new ProblemsError(context.report.sorted());
  return { ...context, written, settings: buildSettings(written, file, context) };
}

function without(tree: TreeNode, passOver: (entry: TreeEntry) => boolean): TreeNode {
  if (tree.kind === 'empty') return { ...tree, kind: 'map', entries: [] };
  return tree.kind === 'map' ? { ...tree, entries: tree.entries.filter((entry) => !passOver(entry)) } : tree;
}
