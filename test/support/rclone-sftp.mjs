import { mkdirSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { removeFolder } from './remove-folder.mjs';
import { installed, startServer } from './servers.mjs';
import { makeKey } from './sshd.mjs';

const RCLONE = '/usr/bin/rclone';

export const hasRclone = () => installed(RCLONE, 'rclone');

/** `rclone serve sftp` on 127.0.0.1, as a gateway in front of the folder `home`. */
export async function startRcloneSftp(options = []) {
  const folder = mkdtempSync(join(tmpdir(), 'dropgate-rclone-'));
  const at = (name) => join(folder, name);
  mkdirSync(at('home'));
  const partner = { user: 'acme', password: 'open-sesame', hostKey: [makeKey(at('key'))] };
  const server = await startServer((port) => [
    ...[RCLONE, 'serve', 'sftp', at('home'), '--addr', `127.0.0.1:${port}`, '--key', at('key')],
    ...['--user', partner.user, '--pass', partner.password, '--authorized-keys', ''],
    // The tests change the folder behind its back.
    ...['--config', at('config'), '--cache-dir', at('cache'), '--dir-cache-time', '0s', ...options],
  ]);
  return {
    port: server.port,
    home: at('home'),
    partner: { ...partner, url: `sftp://127.0.0.1:${server.port}` },
    stop: () => server.stop().finally(() => removeFolder(folder)),
  };
}
