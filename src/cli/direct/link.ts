import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** Whether the program was started through a link that has the name of Connect:Direct's command. */
export function isDirectLink(startedAs: string): boolean {
  return /^(?:direct|ndmcli)$/.test(basename(startedAs));
}

/** A script that is not to be changed cannot name a configuration, so one is looked for where it does point. */
export function configBesideLink(startedAs: string): string | undefined {
  const { DROPGATE_CONFIG, NDMAPICFG } = process.env;
  if (DROPGATE_CONFIG) return undefined;
  const found = [NDMAPICFG, startedAs]
    .flatMap((path) => (path ? join(dirname(path), 'dropgate.yaml') : []))
    .find(existsSync);
  // Relative paths start at the folder of the file itself.
  return found && realpathSync(found);
}

/** What Connect:Direct's `direct` makes of the code of a Process that it has waited for. */
export function foldedCode(code: number): number {
  return code <= 4 ? 0 : 8;
}
