import { describe, expect, it, onTestFinished } from 'vitest';
import { startProxy } from '../../support/proxy.ts';
import { scratch } from '../../support/scratch.ts';
import { hasVsftpd, startVsftpd } from '../../support/vsftpd.mjs';
import { certificate } from '../dropgate/receiver/certificates.ts';
import {
  connectTo,
  contentOf,
  deliver,
  fetchBytes,
  MiB,
  noise,
  onDisk,
  sha256,
  stageRequest,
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
    files.put('.dropgate-cut.tmp', 'first ');
    const content = contentOf('first second');
    await endpoint.publish(
      await endpoint.stage(stageRequest('/file', { token: 'cut', resume: { offset: 3 } }), content),
      false,
    );
    expect([content.startedAt, String(files.get('file'))]).toEqual([6, 'first second']);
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
    files.put('.dropgate-cut.tmp', 'first ');
    const resumed = { token: 'cut', resume: { offset: 6 } };
    await expect(deliver(endpoint, '/file', 'first second', resumed)).rejects.toMatchObject({ kind: 'unavailable' });
    await deliver(endpoint, '/file', 'first second', resumed);
    expect([String(files.get('file')), files.all()]).toEqual(['first second', ['file']]);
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
