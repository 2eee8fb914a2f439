import { existsSync } from 'node:fs';
import { printable } from '../base/names.ts';
import { readPath } from '../base/read-path.ts';

const told = new Set<string>();

/** A path on this host from the command line or the environment. No shell expands the `~` of `--out=~/x`. */
export function pathArgument(written: string): string {
  // The shell may have completed it, and then it is a name, whatever it looks like.
  if (existsSync(written)) return written;
  const { path, doubts } = readPath(written, { where: 'here' });
  if (!told.has(written))
    for (const { message } of doubts) console.error(`warning: ${printable(`${written}: ${message}`)}`);
  told.add(written);
  return path;
}
