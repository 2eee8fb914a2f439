import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openTunnel } from '../../../src/endpoints/proxy/tunnel.ts';
import { hasProxies, proxies, startTinyproxy } from '../../support/forward-proxies.mjs';
import { freePort } from '../../support/scratch.ts';

const login = { user: 'clerk', password: 'open-sesame' };

async function listen(serve) {
  const server = createServer((socket) => serve(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

async function started(start, options) {
  const proxy = await start(options);
  onTestFinished(proxy.stop);
  return proxy;
}

async function tunnel(proxy, port, more, signal) {
  const socket = await openTunnel({ proxy, who: 'partner bank', ...more }, { host: '127.0.0.1', port }, signal);
  onTestFinished(() => void socket.destroy());
  return socket;
}

const failure = (step, text) => ({ step, message: expect.stringContaining(text) });

describe.runIf(hasProxies()).each(Object.entries(proxies))('a tunnel through %s', (_name, start) => {
  it('logs in, and carries bytes both ways', async () => {
    const socket = await tunnel((await started(start, login)).url, await listen((far) => far.pipe(far)));
    socket.write('ping');
    expect(String(await once(socket, 'data'))).toBe('ping');
  });

  it('tells a missing login from a wrong one, and shows no password', async () => {
    const { url } = await started(start, login);
    const port = await listen(() => {});
    await expect(tunnel(url.replace(/\/\/.*@/, '//'), port)).rejects.toMatchObject(failure('login', 'wants a login'));
    const fault = await tunnel(url.replace('open-sesame', 'guess'), port).catch((error) => error);
    expect(fault).toMatchObject(failure('login', 'refused its login'));
    expect(fault.message + JSON.stringify(fault.cause)).not.toContain('guess');
  });

  it('takes a partner that is down for unreachable', async () => {
    const fault = failure('connection', 'partner bank through the proxy 127.0.0.1:');
    await expect(tunnel((await started(start)).url, await freePort())).rejects.toMatchObject(fault);
  });
});

describe('a tunnel', () => {
  const granted = Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
  it.each([
    ['http', [Buffer.from('HTTP/1.1 200 OK\r\n\r\nSSH-2.0')]],
    ['socks5', [Buffer.from([5, 0]), Buffer.concat([granted, Buffer.from('SSH-2.0')])]],
  ])("keeps a greeting that comes with the %s proxy's answer for a late reader", async (scheme, answers) => {
    const port = await listen((near) => near.on('data', () => near.write(answers.shift())));
    const socket = await tunnel(`${scheme}://127.0.0.1:${port}`, 22);
    await sleep(20);
    expect(String(await once(socket, 'data'))).toBe('SSH-2.0');
  });

  it.runIf(hasProxies())('names the port that the proxy does not allow', async () => {
    const { url } = await started(startTinyproxy, { config: ['ConnectPort 443'] });
    const port = await listen(() => {});
    await expect(tunnel(url, port)).rejects.toMatchObject(failure('connection', `connect to port ${port}`));
  });

  it.each(['http', 'socks5'])('gives up on a %s proxy that is down, silent or something else', async (scheme) => {
    const at = (port) => `${scheme}://127.0.0.1:${port}`;
    await expect(tunnel(at(await freePort()), 22)).rejects.toMatchObject(failure('connection', 'reach the proxy'));
    const silent = at(await listen(() => {}));
    await expect(tunnel(silent, 22, { timeoutMs: 50 })).rejects.toMatchObject(failure('connection', 'no answer'));
    await expect(tunnel(silent, 22, {}, AbortSignal.timeout(20))).rejects.toMatchObject({ name: 'TimeoutError' });
    const other = at(await listen((near) => near.on('data', () => near.write('220 ready\r\n'))));
    await expect(tunnel(other, 22)).rejects.toMatchObject(failure('connection', 'does not answer in'));
  });
});
