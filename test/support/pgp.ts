import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { installed } from './servers.mjs';

export const hasGpg = installed('/usr/bin/gpg', 'gnupg');

/** The other side: GnuPG with a keyring of its own, which lasts as long as the file's tests. */
export function gnupg() {
  const home = mkdtempSync(join(tmpdir(), 'gnupg-'));
  // Few rounds, so that a key with a passphrase is quick to make and to use.
  writeFileSync(join(home, 'gpg-agent.conf'), 's2k-count 65536\n');
  afterAll(() => {
    if (hasGpg) execFileSync('gpgconf', ['--homedir', home, '--kill', 'gpg-agent']);
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  });
  const common = ['--homedir', home, '--batch', '--pinentry-mode', 'loopback', '--trust-model', 'always'];
  const gpg = (args, input) => execFileSync('gpg', [...common, ...args], { input, stdio: 'pipe', maxBuffer: 1e9 });
  return {
    gpg,
    /** Gives the paths of its public and its secret file. `made` is a time in the past, as 20200101T000000. */
    key(name, { passphrase = '', expires = 'never', made } = {}) {
      const unlock = ['--passphrase', passphrase];
      const clock = made ? ['--faked-system-time', made] : [];
      gpg([...unlock, ...clock, '--quick-generate-key', name, 'future-default', 'default', expires]);
      const [pub, sec] = ['asc', 'key'].map((ending) => join(home, `${name}.${ending}`));
      writeFileSync(pub, gpg(['--armor', '--export', `=${name}`]));
      writeFileSync(sec, gpg([...unlock, '--armor', '--export-secret-keys', `=${name}`]));
      return { pub, sec };
    },
  };
}
