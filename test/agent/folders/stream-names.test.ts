import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { nameFromBytes } from '../../../src/base/names.ts';
import { intercept } from '../../endpoints/local/failing-calls.ts';
import { until } from '../../support/wait.ts';
import { agentSite } from '../fake-core.ts';

/** More names than one part holds, in a folder that says it is large. */
function largeSite() {
  const names = [...Array.from({ length: 2100 }, (_, at) => `${at}.csv`), 'März.csv'];
  const site = agentSite(
    { watch: { scanInterval: '50ms' } },
    Object.fromEntries(names.map((name) => [`in/${name}`, 'x'])),
  );
  const odd = Buffer.from('M\xe4rz.csv', 'latin1');
  fs.writeFileSync(Buffer.concat([Buffer.from(`${site.path('in')}/`), odd]), 'x');
  intercept('statSync', (real, path) => (path === site.path('in') ? { size: 1e8 } : real()));
  return { site, names: [...names, nameFromBytes(odd)].sort() };
}

async function submitted({ site, names }) {
  const agent = await site.start();
  await until(() => site.core.accepted.length >= names.length);
  await agent.scanned();
  return site.core.paths().sort();
}

describe.runIf(process.platform === 'linux')('a large folder', () => {
  it('is read in parts, whatever its names are', async () => {
    const large = largeSite();
    let wholeListings = 0;
    intercept(
      'readdir',
      (real, path) => {
        if (path === large.site.path('in')) wholeListings++;
        return real();
      },
      fs.promises,
    );
    expect(await submitted(large)).toEqual(large.names);
    expect(wholeListings).toBe(0);
  });

  it('is read whole when reading it in parts fails midway', async () => {
    const large = largeSite();
    let failures = 0;
    intercept('opendirSync', (real) => {
      const folder = real();
      const readSync = folder.readSync.bind(folder);
      let count = 0;
      folder.readSync = () => {
        if (++count < 2050) return readSync();
        failures++;
        throw Object.assign(new Error('gone'), { code: 'ENOENT' });
      };
      return folder;
    });
    expect(await submitted(large)).toEqual(large.names);
    expect(failures).toBeGreaterThan(0);
  });
});
