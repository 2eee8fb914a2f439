import { describe, expect, it, onTestFinished } from 'vitest';
import { diagnose } from '../../../src/endpoints/diagnose.ts';
import { startDelayingRelay } from '../../support/delaying-relay.mjs';
import { hasProxies, proxies } from '../../support/forward-proxies.mjs';
import { startProxy } from '../../support/proxy.ts';
import { scratch } from '../../support/scratch.ts';
import { hasSshd, startSshd } from '../../support/sshd.mjs';
import {
  connectTo,
  deliver,
  endpointContext,
  fetchBytes,
  MiB,
  noise,
  onDisk,
  partnerSettings,
  sha256,
  via,
} from '../transfers.ts';

async function started(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

const sshdWith = (...config) => started(startSshd({ config }));
const asJump = ({ url, ...rest }) => ({ ...rest, url: url.replace('sftp:', 'ssh:') });
const diagnosis = async (partner) =>
  (await diagnose(partnerSettings(partner), endpointContext(), { folder: scratch() }))[0];

async function carries(partner, size = 3 * MiB, changes) {
  const [endpoint, files, data] = [await connectTo(partner), onDisk(scratch()), noise(size)];
  await deliver(endpoint, `${files.folder}/file`, data, changes);
  expect(sha256(files.get('file'))).toBe(sha256(data));
  expect(sha256(await fetchBytes(endpoint, `${files.folder}/file`))).toBe(sha256(data));
  return endpoint;
}

describe.skipIf(!hasSshd() || !hasProxies())('the way to an SFTP server', () => {
  it.each(Object.keys(proxies))('leads through %s, and through nothing else', async (name) => {
    const [{ partner }, proxy] = [await sshdWith(), await started(proxies[name]({ user: 'me', password: 'secret' }))];
    await carries({ ...partner, proxy: proxy.url });
    const refused = await connectTo({ ...partner, proxy: proxy.url.replace('secret', 'wrong') });
    await expect(refused.probe()).rejects.toThrow('the proxy refused its login');
  });

  it('leads through a proxy to a jump host, and on from there', async () => {
    const [bank, bastion, proxy] = [
      await sshdWith(),
      await sshdWith('LogLevel DEBUG1'),
      await started(proxies.tinyproxy()),
    ];
    await carries({ ...bank.partner, jump: asJump(bastion.partner), proxy: proxy.url });
    expect(bastion.output()).toContain(`target 127.0.0.1 port ${bank.port}`);
    expect(proxy.output()).toContain(`CONNECT 127.0.0.1:${bastion.port}`);
  });

  it('notices at once when the jump host is cut off, and connects anew', async () => {
    const [bank, bastion] = [await sshdWith(), await sshdWith()];
    const line = await startProxy(bastion.port);
    const endpoint = await carries({ ...bank.partner, jump: asJump(via(line, bastion.partner)), timeoutMs: 0 }, 1);
    line.cutAfter(MiB);
    await expect(deliver(endpoint, `${scratch()}/file`, noise(8 * MiB))).rejects.toMatchObject({ kind: 'unreachable' });
    line.restore();
    await endpoint.probe();
  });

  it('checks the keys of both hosts, and says which one failed', async () => {
    const [bank, bastion] = [await sshdWith(), await sshdWith()];
    const jump = asJump(bastion.partner);
    const pinOf = ({ hostKeys }) => `hostKey: '${hostKeys.ed25519}'`;
    expect((await diagnosis({ ...bank.partner, jump: { ...jump, hostKey: bank.partner.hostKey } })).add).toEqual([
      'jump:',
      `  ${pinOf(bastion)}`,
    ]);
    expect((await diagnosis({ ...bank.partner, jump, hostKey: jump.hostKey })).add).toEqual([pinOf(bank)]);
    const wrongKey = await connectTo({ ...bank.partner, jump: { ...jump, key: bank.partner.key } });
    await expect(wrongKey.probe()).rejects.toThrow('Cannot log in to the jump host of partner bank');
  });

  it('tells a jump host that forwards nothing', async () => {
    const [bank, bastion] = [await sshdWith(), await sshdWith('AllowTcpForwarding no')];
    await expect((await connectTo({ ...bank.partner, jump: asJump(bastion.partner) })).probe()).rejects.toThrow(
      'allow TCP forwarding',
    );
  });

  it('speaks old algorithms only when they are allowed by name, and finds them all out', async () => {
    const { partner } = await sshdWith(
      'KexAlgorithms diffie-hellman-group14-sha1,diffie-hellman-group1-sha1',
      'Ciphers 3des-cbc,aes128-cbc',
      'MACs hmac-md5',
    );
    const refusal = {
      kind: 'refused',
      message: expect.stringContaining('allowAlgorithms: [diffie-hellman-group14-sha1]'),
    };
    await expect((await connectTo(partner)).probe()).rejects.toMatchObject(refusal);
    const allowAlgorithms = ['diffie-hellman-group14-sha1', 'aes128-cbc', 'hmac-md5'];
    expect((await diagnosis(partner)).add).toEqual([`allowAlgorithms: [${allowAlgorithms.join(', ')}]`]);
    await carries({ ...partner, allowAlgorithms });
    await carries({ ...partner, allowAlgorithms: ['diffie-hellman-group1-sha1', '3des-cbc', 'hmac-md5'] }, 1);
  });

  it.each([
    [{}, [], 4],
    [{ streams: 1 }, [], 1],
    [{ streams: 4 }, ['MaxSessions 2'], 2],
  ])(
    'with %o and %j, sends a large file to a distant OpenSSH on %i channels of one login',
    async (settings, config, channels) => {
      const sshd = await sshdWith('LogLevel VERBOSE', ...config);
      const relay = await started(startDelayingRelay(sshd.port, 10));
      await carries({ ...via(relay, sshd.partner), connections: 1, ...settings }, 33 * MiB, {
        checkpointEvery: 16 * MiB,
      });
      // Of four, three carry the parts and one syncs.
      expect(sshd.output().match(/Starting session/g)).toHaveLength(channels);
      expect(sshd.output().match(/Accepted publickey/g)).toHaveLength(1);
    },
  );
});
