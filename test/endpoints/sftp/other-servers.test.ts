import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { hasRclone, startRcloneSftp } from '../../support/rclone-sftp.mjs';
import { hasUnpackedServers, startProftpd } from '../../support/unpacked-servers.mjs';
import { atHome } from '../at-home.ts';
import { conformance } from '../conformance.ts';
import { brokenUpload, connectTo, contentOf, deliver, MiB, noise, onDisk, sha256 } from '../transfers.ts';

function running(start) {
  const held = {};
  beforeAll(async () => Object.assign(held, await start()));
  afterAll(() => held.stop?.());
  return held;
}

async function startsOverAfterACut(server) {
  const [endpoint, data] = [await connectTo(server.partner), noise(8 * MiB)];
  const request = await brokenUpload(endpoint, '/cut', data);
  expect(request.resume.offset).toBeGreaterThan(0);
  const again = () => endpoint.stage(request, contentOf(data));
  await endpoint.publish(await again().catch(again), false);
  await expect.poll(() => sha256(onDisk(server.home).get('cut') ?? ''), { timeout: 30_000 }).toBe(sha256(data));
}

describe.skipIf(!hasUnpackedServers())('with ProFTPD', () => {
  const server = running(() => startProftpd('sftp', ['AllowOverwrite on']));
  // It follows a link even when it is asked not to.
  conformance('mod_sftp', () => atHome(server), { lacks: ['links'], refuses: /^latin/ });

  it('is logged as one finished upload, whatever its checkpoints', async () => {
    await deliver(await connectTo(server.partner), '/logged', noise(9 * MiB), {
      token: 'logged',
      checkpointEvery: MiB,
    });
    const lines = () => readFileSync(server.at('transfers'), 'utf8').match(/.*logged.*/g);
    await expect.poll(lines).toEqual([expect.stringMatching(new RegExp(` ${9 * MiB} .* c$`))]);
  });
});

describe.skipIf(!hasUnpackedServers())('with ProFTPD, which by default opens no file twice', () => {
  const server = running(() => startProftpd('sftp'));
  it('starts a cut upload over', () => startsOverAfterACut(server));
});

describe.skipIf(!hasRclone())('with rclone', () => {
  const server = running(startRcloneSftp);
  conformance('rclone serve sftp', () => atHome(server), {
    lacks: ['upload resume', 'links', 'modes'],
    loses: /\n/,
    refuses: /^latin/,
  });
  it('starts a cut upload over', () => startsOverAfterACut(server));
});

describe.skipIf(!hasRclone())('with rclone and its cache, which empties a file that is opened again', () => {
  const server = running(() => startRcloneSftp(['--vfs-cache-mode', 'writes', '--vfs-write-back', '0s']));
  it('starts a cut upload over', () => startsOverAfterACut(server));
});
