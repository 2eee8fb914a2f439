import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as z from 'zod/mini';
import type { Written, WrittenMap } from '../../api/editing.ts';
import type { Settings } from '../../model/settings.ts';
import { readSettings } from '../load-settings.ts';
import { configurationSchema } from '../schema/configuration.ts';
import { ruleSchema } from '../schema/rule.ts';
import type { Schema } from '../schema/shapes.ts';
import { displayPath, readYamlSource, ruleFiles, statIfThere } from '../sources.ts';
import { parseYaml } from '../yaml/parse-yaml.ts';
import { quickYaml } from '../yaml/quick-yaml.ts';
import { isWrittenMap, mapsOf, toWritten } from './written.ts';

const FIRST_RULE_FILE = '10-rules.yaml';
const ruleListSchema = z.array(ruleSchema);

export interface EditedFile {
  path: string;
  name: string;
  text: string;
  schema: Schema;
  written: Written;
}

/** The files that a draft is made of. They may hold mistakes, as long as they are YAML. */
export interface EditedFiles {
  revision: string;
  settings: Settings;
  configuration: EditedFile;
  top: WrittenMap;
  /** In order, and at least one: the configuration itself, or a file that is still to be made. */
  ruleFiles: { file: EditedFile; rules: WrittenMap[] }[];
}

export function readEditedFiles(configFile: string): EditedFiles {
  const { written, settings } = readSettings(configFile, new Map());
  const configuration = readEdited(configFile, configurationSchema);
  const top = isWrittenMap(configuration.written) ? configuration.written : {};
  const files =
    typeof written.rules === 'string' ? readRuleFiles(resolve(settings.folder, written.rules), configFile) : [];
  return {
    revision: revisionOf([configuration, ...files]),
    settings,
    configuration,
    top,
    ruleFiles: files[0]
      ? files.map((file) => ({ file, rules: mapsOf(file.written) }))
      : [{ file: configuration, rules: mapsOf(top.rules) }],
  };
}

function readRuleFiles(path: string, configFile: string): EditedFile[] {
  const files = ruleFiles(path, configFile, new Map()).map((file) => readEdited(file, ruleListSchema));
  const first = join(path, FIRST_RULE_FILE);
  return files[0]
    ? files
    : [{ path: first, name: displayPath(first), text: '', schema: ruleListSchema, written: null }];
}

function readEdited(path: string, schema: Schema): EditedFile {
  const source = readYamlSource(path, new Map());
  return { path, ...source, schema, written: toWritten(quickYaml(source) ?? parseYaml(source), schema) };
}

/** The inode and its times go in as a salt: a hash of the text alone would let a masked password be guessed. */
export function revisionOf(files: { path: string; text: string }[]): string {
  const hash = createHash('sha256');
  for (const { path, text } of files) {
    const stats = statIfThere(path) && statSync(path, { bigint: true });
    hash.update(JSON.stringify([path, text, `${stats?.ino} ${stats?.ctimeNs} ${stats?.birthtimeNs}`]));
  }
  return hash.digest('hex').slice(0, 32);
}
