import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { removeFolder } from './remove-folder.mjs';
import { installed, startServer } from './servers.mjs';

const SSHD = '/usr/sbin/sshd';

export const hasSshd = () => installed(SSHD, 'openssh-server');

/** Makes a key pair, and gives its fingerprint as OpenSSH shows it. */
export function makeKey(file, type = 'ed25519', passphrase = '') {
  execFileSync('ssh-keygen', ['-q', '-t', type, '-N', passphrase, '-C', '', '-f', file]);
  return execFileSync('ssh-keygen', ['-l', '-f', `${file}.pub`], { encoding: 'utf8' }).split(' ')[1];
}

/**
 * OpenSSH's server on 127.0.0.1, for the current user and one new key. It serves the whole file system.
 * `partner` holds the settings that reach it, and `sshOptions` the arguments for `ssh` and `sftp`.
 * `config` adds lines to sshd_config, and `sftp` arguments to its SFTP server.
 */
export async function startSshd({ config = [], sftp = '' } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'dropgate-sshd-'));
  const at = (name) => join(folder, name);
  const hostKeys = { ed25519: makeKey(at('host_ed25519')), ecdsa: makeKey(at('host_ecdsa'), 'ecdsa') };
  makeKey(at('id'));
  writeFileSync(at('authorized_keys'), readFileSync(at('id.pub')));
  // Run as root, sshd insists on this folder, which only its service would create.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });

  const server = await startServer((port) => {
    const lines = [
      ...config,
      `ListenAddress 127.0.0.1:${port}`,
      `HostKey ${at('host_ed25519')}`,
      `HostKey ${at('host_ecdsa')}`,
      `AuthorizedKeysFile ${at('authorized_keys')}`,
      `Subsystem sftp internal-sftp ${sftp}`,
      'PidFile none',
      'StrictModes no',
      'UsePAM no',
      'PasswordAuthentication no',
      'KbdInteractiveAuthentication no',
      'MaxStartups 100',
    ];
    writeFileSync(at('sshd_config'), `${lines.join('\n')}\n`);
    return [SSHD, '-D', '-e', '-f', at('sshd_config')];
  });

  const { port } = server;
  const user = userInfo().username;
  writeFileSync(at('known_hosts'), `[127.0.0.1]:${port} ${readFileSync(at('host_ed25519.pub'))}`);
  const options = [`Port=${port}`, `UserKnownHostsFile=${at('known_hosts')}`, 'IdentitiesOnly=yes', 'BatchMode=yes'];
  return {
    folder,
    port,
    user,
    hostKeys,
    output: server.output,
    partner: { url: `sftp://${user}@127.0.0.1:${port}`, key: at('id'), hostKey: [hostKeys.ed25519] },
    sshOptions: ['-F', 'none', '-i', at('id'), ...options.flatMap((option) => ['-o', option])],
    async stop() {
      await server.stop();
      removeFolder(folder);
    },
  };
}
