import fs from 'node:fs';
import { constants } from 'node:os';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { describeMounts } from '../../../src/agent/folders/describe-mounts.ts';
import { linuxCalls } from '../../../src/base/linux.ts';
import { parseMounts } from '../../../src/base/mounts.ts';
import { intercept, localSite, pretendMounts } from '../../endpoints/local/failing-calls.ts';
import { until } from '../../support/wait.ts';
import { agentSite } from '../fake-core.ts';

// A local folder stands in for the share: its leases behave as those of a server that grants them.

const F_SETLEASE = 1024;
const grantNoLeases = () =>
  intercept('fcntl', (real, _, command) => (command === F_SETLEASE ? constants.errno.EAGAIN : real()), linuxCalls());

function shareSite(type, watch, files) {
  const site = agentSite({ watch: { scanInterval: '50ms', ...watch } }, files);
  pretendMounts(`server:/in ${site.path('in')} ${type} rw 0 0`);
  return site;
}

describe.runIf(process.platform === 'linux')('a watch on a share', () => {
  it.each(['nfs4', 'cifs'])('waits for a writer that the leases of %s show, even for its only file', async (type) => {
    const site = shareSite(type);
    const fd = fs.openSync(site.path('in/a'), 'w');
    fs.writeSync(fd, 'half');
    const agent = await site.start();
    await agent.waits('a', 'writer');
    expect(agent.watchStatus().writerCheck).toEqual({ works: true, reason: expect.stringContaining('leases') });
    fs.closeSync(fd);
    await site.core.got('a');
    expect(fs.readdirSync(site.path('in'))).toEqual(['a']);
  });

  it('lets settle decide where the server grants no leases, and says so', async () => {
    const site = shareSite('nfs4', { settle: '20ms' }, { 'in/a': 'x' });
    grantNoLeases();
    const agent = await site.start();
    await site.core.got('a');
    expect(agent.watchStatus().writerCheck).toEqual({
      works: false,
      reason: `the server of ${site.path('in')} grants no leases`,
      otherwise: 'it has been unchanged for 20 ms',
    });
  });

  it("by default outlasts a client's write-back where nothing can tell of writers", async () => {
    const site = shareSite('nfs', { settle: undefined }, { 'in/a': 'x' });
    const agent = await site.start();
    await until(() => agent.watchStatus().waiting[0].detail.includes('unchanged for 40 s'));
    expect([site.core.accepted, site.warnings]).toEqual([[], [expect.stringMatching(/NFSv3.*unchanged for 40 s/)]]);
    const now = performance.now.bind(performance);
    const later = vi.spyOn(performance, 'now').mockImplementation(() => now() + 40_000);
    onTestFinished(() => later.mockRestore());
    await site.core.got('a');
  });

  it('leaves a source to its writer only where the server grants leases', async () => {
    const { endpoint, at, root } = localSite({ 'granting/a': 'x', 'not/a': 'x' });
    pretendMounts(...['granting', 'not'].map((name) => `server:/ ${root}/${name} nfs4 rw 0 0`));
    const retire = async (path) => endpoint.retire({ path, version: (await endpoint.stat(path)).version, token: 't' });
    const fd = fs.openSync(at('granting/a'), 'a');
    await expect(retire(at('granting/a'))).rejects.toThrow('opened it for writing');
    fs.closeSync(fd);
    grantNoLeases();
    expect(await retire(at('not/a'))).toEqual({ outcome: 'done' });
  });

  it('is described by what decides there', () => {
    const mounts = parseMounts('/dev/a / ext4 rw\nh:/ /nfs3 nfs rw\nh:/ /nfs4 nfs4 rw\n');
    const decides = (path, more) =>
      describeMounts([{ name: 'w', location: { path }, settleMs: 2000, shareSettleMs: 40_000, ...more }], mounts)[0]
        ?.decides;
    expect(decides('/none/in')).toBeUndefined();
    expect(decides('/nfs3/in')).toMatch(/cannot be seen .*NFSv3.* unchanged for 40 s\.$/);
    expect(decides('/nfs4/in')).toMatch(/leases show a writer.* unchanged for 40 s\.$/);
    expect(decides('/nfs3/in', { shareSettleMs: 2000 })).toContain('too short');
    expect(decides('/nfs3/in', { shareSettleMs: 2000, marker: '{name}.ok' })).toMatch(/its marker is there\.$/);
  });
});
