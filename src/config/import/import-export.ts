import { readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Written, WrittenMap } from '../../api/editing.ts';
import { Fault, type Problem, systemFault } from '../../base/fault.ts';
import { checkConfig } from '../check.ts';
import { newLines } from '../editing/patch.ts';
import { displayPath, statIfThere } from '../sources.ts';
import { createFile } from '../starter.ts';
import { convertRules } from './convert-rules.ts';
import { convertWatches, type PathMap, startConversion } from './convert-watches.ts';
import { readExports } from './read-export.ts';

export interface ImportOptions {
  /** The folder to write to. */
  out: string;
  /** Folders that hold the Process files, besides the export's own. */
  processes: string[];
  map: PathMap;
}

export interface Imported {
  config: string;
  created: string[];
  watches: number;
  rules: number;
  notCarriedOver: string[];
  /** What `check` says of the result. */
  problems: Problem[];
}

const CONFIGURATION_HEAD = `# Imported from File Agent. Each watch behaves as it did there:
#   settle             how long a file must stay unchanged
#   existing: ignore   files that are there at the very first start are not sent
#   ignore: []         no name is left alone, not even *.tmp
`;

/** Writes dropgate.yaml and rules/ in a folder, and never overwrites. */
export function importExport(files: string[], { out, processes, map }: ImportOptions): Imported {
  const exported = readExports(files);
  const conversion = startConversion(exported, map);
  const watch = convertWatches(exported, conversion, out);
  const { rules, default: fallback } = convertRules(exported.rules, conversion);
  const { notes } = conversion;
  for (const key of exported.others) notes.push(`The setting "${key}" is not carried over.`);
  if (watch.length === 0) notes.push('The export lists no folder to watch. Add them under "watch".');

  const [config, ruleFile] = [resolve(out, 'dropgate.yaml'), resolve(out, 'rules', '10-imported.yaml')];
  const taken = [config, ruleFile].find((path) => statIfThere(path));
  if (taken) throw new Fault('invalid', `${displayPath(taken)} exists already. Choose another folder with --out.`);
  const actions = fallback ? [...rules, fallback] : rules;
  const contents = findProcesses(actions, [...processes, ...files.map(dirname)], dirname(ruleFile), notes);
  contents.set(ruleFile, rules.map((rule) => yaml([rule])).join('\n'));
  const sections: WrittenMap[] = [{ state: 'state' }, { watch }, { rules: 'rules' }];
  if (fallback) sections.push({ default: fallback });
  contents.set(config, [CONFIGURATION_HEAD, ...sections.map(yaml)].join('\n'));
  const created = [...contents].filter(([path, data]) => createFile(path, data)).map(([path]) => path);
  const problems = [...exported.warnings, ...checkConfig(config).problems];
  return { config, created, watches: watch.length, rules: rules.length, notCarriedOver: notes, problems };
}

/** What looks like a reference in an export is plain text. */
function yaml(value: Written): string {
  return `${newLines(value).join('\n')}\n`.replace(/\$\{(env|file):/gi, '$$$&');
}

/** An export names its Processes, but does not hold them. Those that are found are copied, by their new paths. */
function findProcesses(
  actions: WrittenMap[],
  folders: string[],
  library: string,
  notes: string[],
): Map<string, string | Buffer> {
  const written = [...new Set(actions.flatMap(({ process }) => (process ? [String(process)] : [])))];
  const contents = new Map<string, string | Buffer>();
  for (const file of written) {
    const name = basename(file);
    // Two Processes of one name in different folders must stay two.
    const isAlone = written.every((other) => other === file || basename(other) !== name);
    const candidates = folders.flatMap((folder) => [
      resolve(folder, file),
      ...(isAlone ? [resolve(folder, name)] : []),
    ]);
    const found = candidates.find((path) => statIfThere(path)?.isFile());
    const target = isAlone ? name : file.replace(/^([a-z]:)?\/+/i, '').replace(/\.\.\//g, 'up/');
    for (const action of actions) if (action.process === file) action.process = target;
    if (found) contents.set(join(library, target), readBytes(found));
    else notes.push(`The Process ${file} is not in the export. Copy it to ${displayPath(join(library, target))}.`);
  }
  return contents;
}

function readBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw systemFault(error, `read ${displayPath(path)}`);
  }
}
