import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createLimiter } from '../../src/endpoints/bandwidth.ts';
import { partnerForUrl } from '../../src/endpoints/open-endpoint.ts';
import { startFileSite } from '../support/file-site.ts';
import { startProxy } from '../support/proxy.ts';
import { startS3 } from '../support/s3.ts';
import { scratch } from '../support/scratch.ts';
import { hasVsftpd, startVsftpd } from '../support/vsftpd.mjs';
import { connectTo, deliver, fetchBytes, noise, onDisk, signal, stage, via } from './transfers.ts';

// A sleep moves this clock instead of waiting.
const clock = vi.hoisted(() => ({ now: 0, stopped: false }));
vi.mock('node:timers/promises', async (original) => {
  const real = await original();
  const pass = async (ms) => {
    clock.now += ms;
  };
  return { ...real, setTimeout: (ms, ...rest) => (clock.stopped ? pass(ms) : real.setTimeout(ms, ...rest)) };
});

function stopClock() {
  Object.assign(clock, { now: 0, stopped: true });
  const now = vi.spyOn(performance, 'now').mockImplementation(() => clock.now);
  onTestFinished(() => {
    clock.stopped = false;
    now.mockRestore();
  });
}

describe('a bandwidth limit', () => {
  it('is shared by all streams, and keeps their bytes', async () => {
    stopClock();
    const limiter = createLimiter(1000);
    const pass = async (data) => {
      const pieces = [];
      for await (const piece of limiter.throttle([data], signal)) pieces.push(piece);
      return Buffer.concat(pieces);
    };
    expect(await Promise.all([pass(noise(5000)), pass(noise(3000))])).toEqual([noise(5000), noise(3000)]);
    expect(clock.now).toBe(7900);
  });

  it.each([
    ['HTTP', startFileSite],
    ['S3', startS3],
  ])('counts each byte once in both directions over %s', async (_, start) => {
    const endpoint = await connectTo({ ...(await start()).partner, bandwidth: 10_000 });
    stopClock();
    await deliver(endpoint, '/file', noise(50_000));
    expect(clock.now).toBeCloseTo(4900);
    await fetchBytes(endpoint, '/file');
    expect(clock.now).toBeCloseTo(9900);
  });
});

describe.skipIf(!hasVsftpd())('a fallback address', () => {
  async function twoAddresses({ sameFiles = false } = {}) {
    const server = await startVsftpd();
    onTestFinished(() => server.stop());
    const folders = [scratch(), scratch()];
    const [main, spare] = await Promise.all(
      folders.map(async (own) => {
        const [folder, proxy] = [sameFiles ? folders[0] : own, await startProxy(server.port)];
        return { proxy, files: onDisk(folder), url: via(proxy, server.partner).url + folder };
      }),
    );
    const open = (changes) => connectTo({ ...server.partner, url: main.url, fallback: spare.url, ...changes });
    return { main, spare, open, endpoint: await open() };
  }

  it('is used only when the first cannot be reached, and not when it refuses', async () => {
    const { main, spare, endpoint, open } = await twoAddresses();
    await deliver(endpoint, '/one', '1');
    await expect((await open({ password: 'wrong' })).probe()).rejects.toMatchObject({ kind: 'refused' });
    expect(spare.proxy.attempts).toBe(0);
    main.proxy.cut();
    await deliver(endpoint, '/two', '2');
    expect([main.files.all(), spare.files.all()]).toEqual([['one'], ['two']]);
  });

  it('names both addresses when neither answers', async () => {
    const { main, spare, endpoint } = await twoAddresses();
    for (const { proxy } of [main, spare]) proxy.cut();
    await expect(endpoint.probe()).rejects.toThrow(new RegExp(`:${main.proxy.port}.*:${spare.proxy.port}`));
  });

  it('does not take a file that is staged at the other address for published', async () => {
    const { main, endpoint, open } = await twoAddresses();
    const staged = await stage(endpoint, '/file', 'x');
    main.proxy.cut();
    await expect((await open()).publish(staged, true)).rejects.toMatchObject({ kind: 'unreachable' });
    main.proxy.restore();
    await (await open()).publish(staged, true);
    expect(main.files.all()).toEqual(['file']);
  });

  it('publishes through the other address when both lead to the same files', async () => {
    const { main, endpoint } = await twoAddresses({ sameFiles: true });
    const staged = await stage(endpoint, '/file', 'x');
    main.proxy.cut();
    await endpoint.publish(staged, true);
    expect(main.files.all()).toEqual(['file']);
  });
});

describe('a bare s3:// URL', () => {
  const partners = { all: { name: 'all', url: 's3://files' }, pay: { name: 'pay', url: 's3://files/pay/' } };
  it.each([
    ['s3://files/pay/a%20b', 'pay', '/a%20b'],
    ['s3://files/payroll/a', 'all', '/payroll/a'],
    ['s3://files-2/a', 's3://files-2', '/a'],
  ])('%s goes to %s', (url, name, path) => {
    expect(partnerForUrl(url, { partners })).toMatchObject({ partner: { name }, path });
  });

  it('must name a bucket', () => {
    expect(() => partnerForUrl('s3:///key', { partners })).toThrow('names no bucket');
  });
});
