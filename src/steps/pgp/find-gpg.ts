import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const GPG_MISSING = 'PGP needs GnuPG 2.2 or later, and there is no "gpg" on the PATH. Install the package gnupg';

export function hasGpg(): boolean {
  const program = process.platform === 'win32' ? 'gpg.exe' : 'gpg';
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, program)));
}
