import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { system } from '../../base/system.ts';

export const GPG_MISSING = 'PGP needs GnuPG 2.2 or later, and there is no "gpg" on the PATH. Install the package gnupg';

export function hasGpg(): boolean {
  const names = system.programFiles('gpg');
  return (process.env.PATH ?? '')
    .split(delimiter)
    .some((folder) => names.some((name) => existsSync(join(folder, name))));
}
