import { join } from 'node:path';
import { installed, startServer } from './servers.mjs';

const RCLONE = '/usr/bin/rclone';

export const hasWebDav = () => installed(RCLONE, 'rclone');

/** rclone's WebDAV server on 127.0.0.1 for `folder`. It keeps its own files in `own`. */
export async function startWebDav(folder, own) {
  const login = { user: 'clerk', password: 'open sesame' };
  const server = await startServer((port) => [
    ...[
      RCLONE,
      'serve',
      'webdav',
      folder,
      '--addr',
      `127.0.0.1:${port}`,
      '--user',
      login.user,
      '--pass',
      login.password,
    ],
    // It must see what a test puts in the folder.
    ...['--dir-cache-time', '0s', '--config', join(own, 'rclone.conf'), '--cache-dir', own],
  ]);
  return { ...server, partner: { url: `http://127.0.0.1:${server.port}`, ...login } };
}
