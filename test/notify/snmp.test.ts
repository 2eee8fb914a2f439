import { spawn, spawnSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { site } from '../support/program.ts';
import { scratch } from '../support/scratch.ts';
import { installed } from '../support/servers.mjs';
import { until } from '../support/wait.ts';

const MIB = resolve('mibs/DROPGATE-MIB.txt');
const STANDARD_MIBS = resolve('node_modules/net-snmp/lib/mibs');

async function startTrapd(config) {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const { port } = socket.address();
  socket.close();
  const folder = scratch({ 'trapd.conf': `${config}\n` });
  const words = ['-f', '-C', '-c', join(folder, 'trapd.conf'), '-Lo', '-n', '-F', '%P: %v\n', '-m', 'DROPGATE-MIB'];
  const child = spawn(
    '/usr/sbin/snmptrapd',
    [...words, '-M', `${STANDARD_MIBS}:${resolve('mibs')}`, `udp:127.0.0.1:${port}`],
    {
      env: { ...process.env, SNMP_PERSISTENT_DIR: folder },
    },
  );
  const trapd = { url: `snmp://127.0.0.1:${port}`, output: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => {
    trapd.output += text;
  });
  const ended = once(child, 'exit');
  onTestFinished(() => child.kill('SIGKILL') && ended);
  trapd.logged = (text) =>
    until(
      () => trapd.output.includes(text),
      () => `${text} in ${trapd.output}`,
    );
  await trapd.logged('NET-SNMP version');
  return trapd;
}

describe.skipIf(!installed('/usr/sbin/snmptrapd', 'snmptrapd'))('SNMP, to snmptrapd', () => {
  const login = { user: 'noc', password: 'auth-secret', privacyPassword: 'priv-secret' };
  const user = (engine, how = 'SHA-256 auth-secret AES priv-secret') =>
    `createUser ${engine} noc ${how}\nauthUser log noc`;
  const engineId = '0x80001f880501';

  it.each([
    ['TRAP2, SNMP v2c', { community: 'ops' }, 'authCommunity log ops'],
    ['INFORM, SNMP v2c', { community: 'ops', inform: true }, 'authCommunity log ops'],
    ['TRAP2, SNMP v3', { ...login, engineId }, `${user(`-e ${engineId}`)} priv`],
    ['INFORM, SNMP v3', { ...login, inform: true }, `${user('')} priv`],
    [
      'INFORM, SNMP v3',
      { user: 'noc', password: 'auth-secret', authentication: 'sha', inform: true },
      user('', 'SHA auth-secret'),
    ],
  ])('sends a fault as %s, by the names of the MIB (%#)', async (kind, keys, config) => {
    const trapd = await startTrapd(config);
    const place = await site({ notify: { noc: { url: trapd.url, ...keys } }, error: { notify: 'noc' } });
    await place.run(['event', 'TapeFull', '--fault', '--contents', `Zürich\n${'x'.repeat(70_000)}`]);
    await place.run(['run', '--once']);
    await trapd.logged('dropgateMessageId');
    for (const part of [
      kind,
      '::dropgateFault',
      'dropgateTitle.0 = STRING: TapeFull',
      'dropgateCount.0 = Gauge32: 1',
    ]) {
      expect(trapd.output).toContain(part);
    }
    expect(trapd.output).toMatch(/dropgateSubject\.0 = STRING: TapeFull: Z.*rich/);
    expect(trapd.output).not.toMatch(/Wrong Type|out of range/);
    expect((await place.json(['events']))[0].notifications).toMatchObject([{ state: 'sent' }]);
  });

  it('names the engine id that the receiver must know, which stays the same', async () => {
    const place = await site({ notify: { noc: { url: (await startTrapd('')).url, ...login } } });
    const [engine] = /0x[\da-f]+/.exec((await place.run(['notify', 'test', 'noc'])).stdout);
    const trapd = await startTrapd(user(`-e ${engine}`));
    place.configure({ notify: { noc: { url: trapd.url, ...login } } });
    await place.run(['notify', 'test', 'noc']);
    await trapd.logged('::dropgateNotice');
  });

  it.each([{ community: 'wrong' }, { ...login, password: 'wrong-secret' }])('fails an inform with %j', async (keys) => {
    const trapd = await startTrapd(`authCommunity log ops\n${user('')}`);
    const place = await site({ notify: { noc: { url: trapd.url, inform: true, timeout: '1s', ...keys } } });
    expect(await place.run(['notify', 'test', 'noc'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Cannot notify'),
    });
    expect(trapd.output).not.toContain('dropgateNotice');
  });
});

it.skipIf(!installed('/usr/bin/smilint', 'smitools'))('has a MIB that passes smilint at its strictest', () => {
  const lint = (file) =>
    spawnSync('smilint', ['-l', '6', file], { env: { ...process.env, SMIPATH: STANDARD_MIBS }, encoding: 'utf8' });
  expect(lint(MIB)).toMatchObject({ status: 0, stdout: '', stderr: '' });
  const damaged = scratch({ 'DROPGATE-MIB.txt': readFileSync(MIB, 'utf8').replace('Unsigned32, ', '') });
  expect(lint(join(damaged, 'DROPGATE-MIB.txt')).stderr).toContain('Unsigned32');
});
