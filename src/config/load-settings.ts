import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Fault, ProblemsError } from '../base/fault.ts';
import type { Settings } from '../model/settings.ts';
import { hasAllValues } from './references.ts';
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

/**
 * The settings alone, so that commands which only report work while a rule or a Process is broken.
 * With `logins: false` they also work in a shell that lacks the service's secrets for partners and channels.
 */
export async function loadSettings(file: string, { logins = true } = {}): Promise<Settings> {
  const choose = (entry: TreeEntry): TreeEntry[] => {
    const { key, value } = entry;
    if (/^(default|error|schedules)$/i.test(key) || (/^rules$/i.test(key) && value.kind !== 'text')) return [];
    if (!logins && /^heartbeat$/i.test(key)) return [];
    if (logins || !/^(partners|notify)$/i.test(key) || value.kind !== 'map') return [entry];
    const entries = value.entries.map((named) => ({
      ...named,
      value: orUrlAlone(named.value, dirname(resolve(file))),
    }));
    return [{ ...entry, value: { ...value, entries } }];
  };
  const { settings, report } = readSettings(resolve(file), new Map(), choose);
  report.throwIfRefused();
  return settings;
}

/** Throws only if nothing more can be checked. All other problems are in the report. */
export function readSettings(
  file: string,
  overlay: Overlay,
  choose: (entry: TreeEntry) => TreeEntry[] = (entry) => [entry],
): SettingsFile {
  if (!existsSync(file) && !overlay.has(file)) {
    const wayOut = 'Create one with "dropgate init", or name another with -c FILE.';
    throw new Fault('invalid', `There is no configuration at ${displayPath(file)}. ${wayOut}`);
  }
  const context: Context = { report: new Report(), folder: dirname(file), neededFiles: [] };
  const tree = readYamlFile(file, overlay, context.report);
  const written = tree && readValue(configurationSchema, chosen(tree, choose), 'The configuration', context);
  if (!written) throw new ProblemsError(context.report.sorted());
  const settings = buildSettings(written, file, context);
  settings.sources = {
    files: [...context.report.files, ...context.neededFiles.map(({ path }) => path)],
    rules: typeof written.rules === 'string' ? resolve(context.folder, written.rules) : undefined,
  };
  return { ...context, written, settings };
}

function chosen(tree: TreeNode, choose: (entry: TreeEntry) => TreeEntry[]): TreeNode {
  if (tree.kind === 'empty') return { ...tree, kind: 'map', entries: [] };
  return tree.kind === 'map' ? { ...tree, entries: tree.entries.flatMap(choose) } : tree;
}

/** A partner or channel whose references cannot all be filled in keeps its name, and its URL if that can be. */
function orUrlAlone(node: TreeNode, folder: string): TreeNode {
  if (node.kind !== 'map' || hasAllValues(node, folder)) return node;
  const unknown: TreeNode = { ...node, kind: 'text', text: 'https://unknown.invalid' };
  const urls = node.entries.filter(({ key }) => /^url$/i.test(key));
  return { ...node, entries: urls.map((url) => (hasAllValues(url.value, folder) ? url : { ...url, value: unknown })) };
}
