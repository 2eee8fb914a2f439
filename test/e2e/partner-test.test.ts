import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { onDisk, via } from '../endpoints/transfers.ts';
import { startFileSite } from '../support/file-site.ts';
import { site } from '../support/program.ts';
import { startProxy } from '../support/proxy.ts';
import { startS3 } from '../support/s3.ts';
import { scratch } from '../support/scratch.ts';
import { hasSshd, startSshd } from '../support/sshd.mjs';

async function test(bank, ...words) {
  const node = await site({ partners: { bank } }, { known_hosts: '' });
  return node.run(['partner', 'test', 'bank', ...words]);
}

async function results(bank, ...words) {
  const { code, stdout } = await test(bank, ...words, '--json');
  return [code, ...JSON.parse(stdout).addresses.map(({ steps }) => steps.map(({ result }) => result).join(', '))];
}

async function sshdWith(options) {
  const sshd = await startSshd(options);
  onTestFinished(() => sshd.stop());
  return sshd;
}

describe.skipIf(!hasSshd())('dropgate partner test, over SFTP', () => {
  it('prints the fingerprint to pin, and passes with it without leaving a file', async () => {
    const { partner, hostKeys } = await sshdWith();
    const unknown = await test({ ...partner, hostKey: undefined, knownHosts: 'known_hosts' });
    expect(unknown).toMatchObject({ code: 1, stdout: expect.stringMatching(/identity +FAILED/) });
    const [, hostKey] = /hostKey: '(.*)'/.exec(unknown.stdout);
    expect(hostKey).toBe(hostKeys.ed25519);
    const files = onDisk(scratch());
    expect(await results({ ...partner, hostKey }, files.folder)).toEqual([0, 'ok, ok, ok, ok, ok']);
    expect((await test(partner, `${files.folder}/new`)).stdout).toContain(
      'the folder was missing and has been created',
    );
    expect(files.all()).toEqual([]);
  });

  it('says that it writes a file, fails a server without rename, and prints the line to add', async () => {
    const [{ partner }, files] = [await sshdWith({ sftp: '-P rename,posix-rename' }), onDisk(scratch())];
    const { code, stdout } = await test(partner, files.folder);
    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(/^This writes a small test file.*renames +no.*\n {2}upload: direct\n$/s),
    ]);
    expect(await results({ ...partner, upload: 'direct' }, files.folder)).toEqual([0, 'ok, ok, ok, ok, ok']);
    expect(files.all()).toEqual([]);
  });

  it('tells a failed login, and shows no password', async () => {
    const { partner } = await sshdWith();
    const { code, stdout } = await test({ ...partner, key: undefined, url: partner.url.replace('@', ':hunter2@') });
    expect([code, stdout]).toEqual([1, expect.stringMatching(/login +FAILED\n +writing +not reached/)]);
    expect(stdout).not.toContain('hunter2');
  });

  it('tells a folder that may be read but not written, and tries the fallback too', async () => {
    const { partner, port } = await sshdWith({ sftp: '-R' });
    const [folder, proxy] = [scratch(), await startProxy(port)];
    proxy.cut();
    expect(await results(partner, folder)).toEqual([1, 'ok, ok, ok, ok, failed']);
    expect(await results({ ...partner, fallback: via(proxy, partner).url }, folder, '--read')).toEqual([
      1,
      'ok, ok, ok, ok, ok',
      'ok, failed, not reached, not reached, not reached',
    ]);
  });
});

describe('dropgate partner', () => {
  it('tests S3 and HTTP without delivering anything', async () => {
    const [store, web] = [await startS3(), await startFileSite()];
    expect(await results(store.partner)).toEqual([0, 'ok, ok, skipped, ok, ok']);
    expect(await results({ ...store.partner, accessKeyId: 'OTHER' })).toEqual([
      1,
      'ok, ok, skipped, failed, not reached',
    ]);
    expect(await results(web.partner)).toEqual([0, 'ok, ok, skipped, ok, skipped']);
    expect([store.files.all(), web.files.all()]).toEqual([[], []]);
  });

  it.each(['test', 'pause'])('%s suggests the name that was meant', async (verb) => {
    const node = await site({ partners: { bank: (await startFileSite()).partner } });
    expect(await node.run(['partner', verb, 'bnak'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Did you mean "bank"?'),
    });
  });
});

describe('the page on partners', () => {
  const blocks = [...readFileSync('docs/partners.md', 'utf8').matchAll(/^```(\w*)\n(.*?)^```/gms)];
  const env = { MINIO_SECRET: 'secret', PORTAL_TOKEN: 'token' };

  it('has examples that pass `check`', async () => {
    const configurations = blocks.filter(([, kind]) => kind === 'yaml').map(([, , text]) => text);
    const node = await site({}, { id_ed25519: '', 'payments/': '' });
    expect(configurations).toHaveLength(3);
    for (const text of configurations.toReversed()) {
      node.write({ 'dropgate.yaml': text });
      expect(await node.run(['check'], { env })).toMatchObject({ code: 0, stderr: '' });
    }
    node.write({ 'a.cdp': blocks.find(([, kind]) => kind === '')[2] });
    expect(await node.run(['check', node.path('a.cdp')])).toMatchObject({ code: 0, stderr: '' });
  });
});
