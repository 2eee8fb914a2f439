import { breathe } from '../time.ts';

/** This many are sorted in about a millisecond. */
export const AT_ONE_GO = 2000;

interface Dated {
  path: string;
  mtimeMs: number;
}

export const byAge = (a: Dated, b: Dated): number => a.mtimeMs - b.mtimeMs || (a.path < b.path ? -1 : 1);

/** A quicksort that lets the rest of the program run: sorting 100,000 files at one go stalls it. */
export async function oldestFirst<File extends Dated>(files: File[]): Promise<File[]> {
  if (files.length <= AT_ONE_GO) return files.sort(byAge);
  await breathe();
  const pivot = files[Math.floor(Math.random() * files.length)] as File;
  const older: File[] = [];
  const newer: File[] = [];
  for (const file of files) if (file !== pivot) (byAge(file, pivot) < 0 ? older : newer).push(file);
  return (await oldestFirst(older)).concat([pivot], await oldestFirst(newer));
}
