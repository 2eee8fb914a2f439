import type { Problem } from '../base/fault.ts';
import { inspectProcess, type SymbolUse } from '../language/inspect.ts';
import { parseProcess } from '../language/parse.ts';
import type { Site } from '../language/site.ts';

/** All that can be told of a Process with no values. Without a `site` it is judged as on a node with no settings. */
export function checkProcess(
  text: string,
  file: string,
  site?: Site,
): { name?: string; problems: Problem[]; symbols: SymbolUse[] } {
  const { tree, problems } = parseProcess(text, file);
  const inspected = tree && inspectProcess(tree, { site, warnsOfSnode: true });
  const all = [...problems, ...(inspected?.problems ?? [])].sort((a, b) => a.line - b.line || a.column - b.column);
  return { name: tree?.name, problems: all, symbols: inspected?.symbols ?? [] };
}
