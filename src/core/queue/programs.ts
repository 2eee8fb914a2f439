import { ProblemsError } from '../../base/fault.ts';
import { bindProcess } from '../../language/bind.ts';
import { type ProcessTree, parseProcess } from '../../language/parse.ts';
import type { Program } from '../../language/program.ts';
import type { StoredProcess } from '../../store/entry.ts';
import type { Sql } from '../../store/sql.ts';
import { readText, textHash } from '../../store/texts.ts';

const MOST_CACHED = 200;

interface Parsed {
  hash: string;
  tree: ProcessTree;
}

// A rule submits the same text for every file, so it is parsed once.
const parsedByText = new Map<string, Parsed>();
const textByHash = new Map<string, string>();

/** Throws a ProblemsError for a text with errors. */
export function parsed(text: string, file: string): Parsed {
  const known = parsedByText.get(text);
  if (known?.tree.file === file) return known;
  const { tree, problems } = parseProcess(text, file);
  if (!tree) throw new ProblemsError(problems.filter(({ severity }) => severity === 'error'));
  if (parsedByText.size >= MOST_CACHED) {
    parsedByText.clear();
    textByHash.clear();
  }
  const result = { hash: textHash(text), tree };
  parsedByText.set(text, result);
  textByHash.set(result.hash, text);
  return result;
}

export async function programOf(sql: Sql, work: StoredProcess): Promise<Program> {
  const text = textByHash.get(work.textHash) ?? (await readText(sql, work.textHash));
  return bindProcess(parsed(text, work.file).tree, work);
}
