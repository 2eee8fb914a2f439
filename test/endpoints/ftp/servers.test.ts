import { describe, expect, it, onTestFinished } from 'vitest';
import { hasProxies, proxies } from '../../support/forward-proxies.mjs';
import { startProxy } from '../../support/proxy.ts';
import { scratch } from '../../support/scratch.ts';
import { hasVsftpd, startVsftpd } from '../../support/vsftpd.mjs';
import { certificate } from '../dropgate/receiver/certificates.ts';
import {
  brokenUpload,
  connectTo,
  contentOf,
  deliver,
  fetchBytes,
  MiB,
  noise,
  onDisk,
  sha256,
  via,
} from '../transfers.ts';

async function serverWith(options) {
  const server = await startVsftpd(options);
  onTestFinished(() => server.stop());
  const files = onDisk(scratch());
  const partner = { ...server.partner, url: server.partner.url + files.folder };
  return { ...server, files, partner, probe: async (changes) => (await connectTo({ ...partner, ...changes })).probe() };
}

function signed(host = 'IP:127.0.0.1') {
  const by = certificate('Authority');
  return { ca: by.cert, tls: certificate('bank', { by, host }), by };
}

const refusal = (step, words) => ({ kind: 'refused', step, message: expect.stringContaining(words) });

describe.skipIf(!hasVsftpd())('FTP servers of other kinds', () => {
  it.each([
    ['explicit', {}],
    ['implicit', { implicit_ssl: 'YES' }],
  ])('carries, lists and resumes files over %s TLS', async (_, config) => {
    const { ca, tls } = signed();
    const { partner, files } = await serverWith({ tls, config });
    const endpoint = await connectTo({ ...partner, ca });
    for (const size of [0, 1, 3 * MiB]) {
      await deliver(endpoint, `/${size}`, noise(size));
      expect(sha256(files.get(String(size)))).toBe(sha256(noise(size)));
      expect(sha256(await fetchBytes(endpoint, `/${size}`))).toBe(sha256(noise(size)));
    }
    expect((await endpoint.list('/')).map(({ version }) => version.size)).toEqual([0, 1, 3 * MiB]);
    const content = contentOf(noise(16 * MiB));
    await endpoint.publish(
      await endpoint.stage(await brokenUpload(endpoint, '/file', noise(16 * MiB)), content),
      false,
    );
    expect([content.startedAt > 0, sha256(files.get('file'))]).toEqual([true, sha256(noise(16 * MiB))]);
  });

  it.each([{}, { implicit_ssl: 'YES' }])('verifies the signer and the name of the certificate (%o)', async (config) => {
    const { ca, tls } = signed('DNS:bank.example');
    const { probe } = await serverWith({ tls, config });
    await expect(probe({ serverName: 'bank.example' })).rejects.toMatchObject(refusal('identity', 'Set "ca"'));
    await expect(probe({ ca })).rejects.toMatchObject(refusal('identity', '"serverName"'));
    await probe({ ca, serverName: 'bank.example' });
  });

  it('never goes on in the clear when the server has no TLS', async () => {
    const { probe, partner } = await serverWith();
    await expect(probe({ url: partner.url.replace('ftp:', 'ftps:') })).rejects.toMatchObject(
      refusal('identity', 'offers no TLS'),
    );
  });

  it('tells a wrong password without showing it', async () => {
    const fault = await (await serverWith()).probe({ password: 'hunter2' }).catch((error) => error);
    expect(fault).toMatchObject(refusal('login', '530'));
    expect(fault.message).not.toContain('hunter2');
  });

  it('takes PASV where there is no EPSV, and keeps to the host that it connected to', async () => {
    const { partner, files } = await serverWith({ config: { cmds_denied: 'EPSV', pasv_address: '127.0.0.2' } });
    await deliver(await connectTo(partner), '/file', 'whole');
    expect(String(files.get('file'))).toBe('whole');
  });

  it('starts over where the server allows no restart', async () => {
    const { partner, files } = await serverWith({ config: { cmds_denied: 'REST' } });
    const endpoint = await connectTo(partner);
    const content = contentOf(noise(16 * MiB));
    await endpoint.publish(
      await endpoint.stage(await brokenUpload(endpoint, '/file', noise(16 * MiB)), content),
      false,
    );
    expect([content.startedAt, sha256(files.get('file')), files.all()]).toEqual([0, sha256(noise(16 * MiB)), ['file']]);
  });

  it('fetches the rest of a file where the server allows no restart', async () => {
    const { partner, files } = await serverWith({ config: { cmds_denied: 'REST' } });
    files.put('file', 'first second');
    expect(String(await fetchBytes(await connectTo(partner), '/file', { offset: 6 }))).toBe('second');
  });

  it('makes do with fewer connections than its limit when the server allows no more', async () => {
    const { partner, files } = await serverWith({ config: { max_per_ip: 2 } });
    const endpoint = await connectTo(partner);
    await Promise.all([...'abcdefgh'].map((name) => deliver(endpoint, `/${name}`, name)));
    expect(files.all()).toEqual([...'abcdefgh']);
  });

  it('does not take a file that it may not remove for removed', async () => {
    const { partner, files } = await serverWith({ config: { cmds_denied: 'DELE' } });
    files.put('file', 'x');
    await expect((await connectTo(partner)).remove('/file')).rejects.toMatchObject({ kind: 'unavailable' });
  });

  it('takes type, size and time from MLST where the server has it', async () => {
    const server = await serverWith();
    const facts = '250-Listing\r\n Type=file;Size=12;Modify=20260301093000.250; /a b\r\n250 End';
    const rewrite = (data) =>
      String(data)
        .replace(' MDTM\r\n', ' MLST type*;\r\n')
        .replace(/^500 Unknown command\./, facts);
    const endpoint = await connectTo(via(await startProxy(server.port, { rewrite }), server.partner));
    const mtime = `${Date.UTC(2026, 2, 1, 9, 30)}000000`;
    expect(await endpoint.stat('/a b')).toMatchObject({ name: 'a b', type: 'file', version: { size: 12, mtime } });
  });
});

describe.skipIf(!hasVsftpd() || !hasProxies()).each(Object.keys(proxies))('FTP through %s', (name) => {
  it.each(['plain', 'explicit', 'implicit'])('carries commands and files (%s)', async (kind) => {
    const { ca, tls } = kind === 'plain' ? {} : signed();
    const { partner, files } = await serverWith({ tls, config: kind === 'implicit' ? { implicit_ssl: 'YES' } : {} });
    const proxy = await proxies[name]();
    onTestFinished(() => proxy.stop());
    const counter = await startProxy(proxy.port);
    const endpoint = await connectTo({ ...partner, ca, proxy: via(counter, proxy).url });
    for (const size of [0, 5, MiB]) {
      await deliver(endpoint, '/file', noise(size));
      expect(sha256(files.get('file'))).toBe(sha256(noise(size)));
      expect(sha256(await fetchBytes(endpoint, '/file'))).toBe(sha256(noise(size)));
    }
    expect(await endpoint.list('/')).toMatchObject([{ name: 'file' }]);
    expect(counter.bytes).toBeGreaterThan(2 * MiB);
  });
});
