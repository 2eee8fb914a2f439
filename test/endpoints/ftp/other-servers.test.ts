import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { hasUnpackedServers, startProftpd, startPureFtpd } from '../../support/unpacked-servers.mjs';
import { throughProxy } from '../../support/vsftpd.mjs';
import { atHome } from '../at-home.ts';
import { conformance } from '../conformance.ts';
import { brokenUpload, connectTo, deliver, MiB, noise, onDisk } from '../transfers.ts';

describe.skipIf(!hasUnpackedServers()).each([
  ['ProFTPD', () => startProftpd('ftp', ['AllowOverwrite on', 'AllowStoreRestart on']), /\n/],
  ['Pure-FTPd', () => startPureFtpd(), /\n| $/],
])('with %s', (name, start, refuses) => {
  let server;
  beforeAll(async () => {
    server = await start();
  });
  afterAll(() => server?.stop());

  // Pure-FTPd refuses a backslash, in words that may also mean a missing permission.
  const loses = name === 'Pure-FTPd' ? /\\/ : undefined;
  conformance(name, () => atHome(server, { rewrite: throughProxy }), { lacks: ['links'], refuses, loses });
});

describe.skipIf(!hasUnpackedServers())('with Pure-FTPd and its limits', () => {
  async function pureFtpd(...options) {
    const server = await startPureFtpd(options);
    onTestFinished(() => server.stop());
    return { partner: server.partner, files: onDisk(server.home) };
  }

  it('names the setting for a server without dot files, and delivers with it', async () => {
    const { partner, files } = await pureFtpd('--prohibitdotfileswrite');
    await expect(deliver(await connectTo(partner), '/a', 'x')).rejects.toThrow("temporaryName: '{name}.part'");
    await deliver(await connectTo({ ...partner, temporaryName: '{name}.part' }), '/a', 'x');
    expect(files.all()).toEqual(['a']);
  });

  it('tells a listing that was cut', async () => {
    const { partner, files } = await pureFtpd('--limitrecursion', '4:4');
    for (const name of 'abcdefgh') files.put(name, name);
    await expect((await connectTo(partner)).list('/')).rejects.toThrow('cut the listing short');
  });
});

it.skipIf(!hasUnpackedServers()).each(['ftp', 'sftp'])(
  'lets ProFTPD log a failed direct upload over %s as incomplete',
  async (scheme) => {
    const server = await startProftpd(scheme);
    onTestFinished(() => server.stop());
    const endpoint = await connectTo({ ...server.partner, upload: 'direct' });
    await brokenUpload(endpoint, '/pay', noise(2 * MiB));
    await endpoint.close();
    const uploads = () => readFileSync(server.at('transfers'), 'utf8').match(/.* b _ i .*/g);
    await expect.poll(uploads, { timeout: 30_000 }).toEqual([expect.stringMatching(/ i$/)]);
    expect(onDisk(server.home).all()).toEqual([]);
  },
);
