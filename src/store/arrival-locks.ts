import { pathBeside } from '../model/steps.ts';
import { turnLocksOf } from './add-entries.ts';
import type { Spec } from './entry.ts';
import { pathLock } from './locks.ts';

/** The keys of all that an entry shares with others: its turns, its file's path and its companions'. */
export function locksOfArrival({ watch, path }: { watch: string | null; path: string | null }, spec: Spec): string[] {
  if (watch === null || path === null) return turnLocksOf({ spec });
  const paths = [path, ...(spec.steps?.companions ?? []).map(({ name }) => pathBeside(path, name))];
  return [...turnLocksOf({ spec }), ...paths.map((each) => pathLock({ watch, path: each }))];
}
