import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { removeFolder } from './remove-folder.mjs';
import { installed, startServer } from './servers.mjs';

const TINYPROXY = '/usr/bin/tinyproxy';
const MICROSOCKS = '/usr/bin/microsocks';

export const hasProxies = () => installed(TINYPROXY, 'tinyproxy-bin') && installed(MICROSOCKS, 'microsocks');

function running(scheme, server, { user, password }, stop = server.stop) {
  const login = user ? `${encodeURIComponent(user)}:${encodeURIComponent(password)}@` : '';
  return { port: server.port, url: `${scheme}://${login}127.0.0.1:${server.port}`, output: server.output, stop };
}

/** An HTTP proxy on 127.0.0.1. `url` is the `proxy` setting for it. A password may hold letters, digits and "-._". */
export async function startTinyproxy({ config = [], ...login } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'dropgate-proxy-'));
  const file = join(folder, 'tinyproxy.conf');
  const server = await startServer((port) => {
    const auth = login.user ? [`BasicAuth ${login.user} ${login.password}`] : [];
    writeFileSync(file, `${[`Port ${port}`, 'Listen 127.0.0.1', 'Timeout 600', ...auth, ...config].join('\n')}\n`);
    return [TINYPROXY, '-d', '-c', file];
  });
  return running('http', server, login, () => server.stop().finally(() => removeFolder(folder)));
}

/** A SOCKS 5 proxy on 127.0.0.1. */
export async function startMicrosocks(login = {}) {
  const auth = login.user ? ['-u', login.user, '-P', login.password] : [];
  const server = await startServer((port) => [MICROSOCKS, '-i', '127.0.0.1', '-p', String(port), ...auth]);
  return running('socks5', server, login);
}

export const proxies = { tinyproxy: startTinyproxy, microsocks: startMicrosocks };
