import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startFileSite } from '../../support/file-site.ts';
import { scratch } from '../../support/scratch.ts';
import { hasWebDav, startWebDav } from '../../support/webdav.mjs';
import { conformance } from '../conformance.ts';
import { behindProxy, connectTo, deliver, onDisk, stage } from '../transfers.ts';

async function start() {
  const files = onDisk(scratch());
  const server = await startWebDav(files.folder, scratch());
  onTestFinished(server.stop);
  return { ...server, files };
}

async function probed(settings) {
  const endpoint = await connectTo(settings);
  await endpoint.probe();
  return endpoint;
}

describe.runIf(hasWebDav())('a WebDAV server', () => {
  const lacks = ['append', 'upload resume', 'listing', 'folders', 'move', 'links', 'modes', 'change check'];
  async function place() {
    const server = await start();
    return behindProxy({ ...server, partner: { ...server.partner, upload: 'staged' } }, '', server.files);
  }
  // rclone stores a name with a line break, and then does not find it.
  conformance('rclone', place, { lacks, loses: /\n/ });

  it('is recognised, and gets a file under a hidden name in folders that are created', async () => {
    const { partner, files } = await start();
    const endpoint = await probed(partner);
    const staged = await stage(endpoint, '/in/east/pay.xml', 'pay');
    expect(files.all()).toEqual([expect.stringMatching(/^in\/east\/\.dropgate-/)]);
    await endpoint.publish(staged, false);
    expect(files.all()).toEqual(['in/east/pay.xml']);
  });

  it('gets the final name at once under "upload: direct"', async () => {
    const { partner, files } = await start();
    await stage(await probed({ ...partner, upload: 'direct' }), '/in/pay.xml', 'pay');
    expect(files.all()).toEqual(['in/pay.xml']);
  });

  it('gets a folder again that was removed meanwhile', async () => {
    const { partner, files } = await start();
    const endpoint = await probed(partner);
    await deliver(endpoint, '/in/one', 'x');
    rmSync(join(files.folder, 'in'), { recursive: true });
    await expect(deliver(endpoint, '/in/two', 'x')).rejects.toMatchObject({ kind: 'unavailable' });
    await deliver(endpoint, '/in/two', 'x');
    expect(files.all()).toEqual(['in/two']);
  });

  it('keeps a folder that has the name of the file', async () => {
    const { partner, files } = await start();
    files.put('sub/inner', 'x');
    await expect(deliver(await probed(partner), '/sub', 'x')).rejects.toMatchObject({ kind: 'not-a-file' });
    expect(files.all()).toEqual(['sub/inner']);
  });

  it('does not publish a temporary file that has lost bytes', async () => {
    const { partner, files } = await start();
    const endpoint = await probed(partner);
    const staged = await stage(endpoint, '/file', 'whole');
    files.put(files.all()[0], 'wh');
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ effect: 'void' });
    expect(files.get('file')).toBeUndefined();
  });
});

describe('a WebDAV server that allows no rename', () => {
  const intercept = ({ method }, response) => {
    response.setHeader('dav', '1');
    return ['MOVE', 'PROPFIND'].includes(method) && response.writeHead(403).end();
  };

  it('gets final names from then on', async () => {
    const { partner, files } = await startFileSite({ intercept });
    const endpoint = await probed(partner);
    await expect(deliver(endpoint, '/file', 'x')).rejects.toMatchObject({ effect: 'void', kind: 'unavailable' });
    await deliver(endpoint, '/file', 'x');
    expect(files.all()).toEqual(['file']);
  });

  it('fails with the setting to use, where a rename was asked for', async () => {
    const { partner } = await startFileSite({ intercept });
    await expect(deliver(await probed({ ...partner, upload: 'staged' }), '/file', 'x')).rejects.toThrow(
      'upload: direct',
    );
  });
});
