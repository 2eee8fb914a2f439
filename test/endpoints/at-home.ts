import { mkdtempSync } from 'node:fs';
import { basename, join } from 'node:path';
import { handOver } from '../support/unpacked-servers.mjs';
import { behindProxy, onDisk } from './transfers.ts';

/** What `conformance` needs for a server that serves its `home` as "/", as a user of its own where tests run as root. */
export function atHome(server, proxyOptions) {
  const folder = mkdtempSync(join(server.home, 'test-'));
  const disk = onDisk(folder);
  const share = () => process.getuid() === 0 && handOver(folder);
  share();
  const put = (name, data) => {
    disk.put(name, data);
    share();
  };
  return behindProxy(server, `/${basename(folder)}`, { ...disk, put }, proxyOptions);
}
