import { closeSync, openSync, renameSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { linuxCalls } from '../../src/base/linux.ts';
import { silentLog } from '../../src/base/log.ts';
import { loadConfig } from '../../src/config/load.ts';
import { watchConfig } from '../../src/wiring/reload.ts';
import { certificate } from '../notify/receivers.ts';
import { scratch, writeTree } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const MAIN = 'state: state\nrules: rules\n';
const rule = (name, does = 'skip: true') => `- { name: ${name}, when: { title: ${name} }, ${does} }\n`;

async function start({ beforeWatching = {} } = {}) {
  const folder = scratch({ 'dropgate.yaml': `${MAIN}node: n1`, 'rules/10.yaml': rule('a') });
  const write = (files) => writeTree(folder, files);
  const readAt = Date.now();
  const config = await loadConfig(join(folder, 'dropgate.yaml'));
  write(beforeWatching);
  const [applied, events, logged] = [[], [], []];
  const note = (_, message) => logged.push(message);
  const watcher = watchConfig({
    config,
    readAt,
    log: { ...silentLog, info: note, warn: note, error: note },
    apply: async (next) => void applied.push(next),
    raise: (event) => events.push(event),
  });
  onTestFinished(watcher.stop);
  const loaded = () => applied.map(({ rules }) => rules.rules.map(({ name }) => name).join(''));
  const loads = (names) => until(() => loaded().at(-1) === names);
  return { folder, write, watcher, applied, events, logged, loaded, loads };
}

it('loads a save made during the start, a new file, a renamed save and a removal', async () => {
  const { folder, write, loads, events } = await start({ beforeWatching: { 'rules/20.yaml': rule('b') } });
  await loads('ab');
  write({ 'rules/.10.yaml.swp': rule('c') });
  renameSync(join(folder, 'rules/.10.yaml.swp'), join(folder, 'rules/10.yaml'));
  await loads('cb');
  rmSync(join(folder, 'rules/20.yaml'));
  await loads('c');
  expect(events).toEqual([]);
});

it('refuses a change that names a missing Process, once, and takes it when the Process is there', async () => {
  const { write, loads, loaded, events } = await start();
  write({ 'rules/10.yaml': rule('b', 'process: new.cdp') });
  await until(() => events.length > 0);
  expect(loaded()).toEqual([]);
  write({ 'rules/new.cdp': 'new process\ns1 run task sysopts="true"\npend\n' });
  await loads('b');
  expect(events).toMatchObject([
    { title: 'ConfigRejected', contents: expect.stringMatching(/10\.yaml:1:\d+ .*new\.cdp/) },
    { title: 'ConfigAccepted' },
  ]);
});

it('refuses a configuration that a failed save has emptied, and says so again when asked', async () => {
  const { write, watcher, applied, events } = await start();
  write({ 'dropgate.yaml': '' });
  await until(() => events.length === 1);
  watcher.reload();
  await until(() => events.length === 2);
  expect(events[1].contents).toContain('dropgate.yaml is empty');
  expect(applied).toEqual([]);
});

it.skipIf(!linuxCalls())('does not load half a rules file while its writer stalls', async () => {
  const { folder, logged, loads, loaded } = await start();
  const fd = openSync(join(folder, 'rules/10.yaml'), 'w');
  writeSync(fd, rule('b'));
  await until(() => logged.join().includes('still open for writing'));
  writeSync(fd, rule('c'));
  closeSync(fd);
  await loads('bc');
  expect(loaded()).toEqual(['bc']);
});

it('takes the rest of a change that in part needs a restart, and names that part', async () => {
  const { write, applied, logged } = await start();
  write({ 'dropgate.yaml': `${MAIN}node: renamed\nlog: { level: debug }` });
  await until(() => applied.length > 0);
  expect(applied[0].settings).toMatchObject({ node: 'n1', log: { level: 'debug' } });
  expect(logged.join()).toContain('"node" needs a restart');
});

it('does not move the API off loopback before its TLS is in force', async () => {
  const { write, applied } = await start();
  const { cert, key } = certificate().pair;
  write({ cert, key, 'dropgate.yaml': `${MAIN}listen: 0.0.0.0:1234\napi: { tls: { cert: cert, key: key } }` });
  await until(() => applied.length > 0);
  expect(applied[0].settings).toMatchObject({ listen: { host: '127.0.0.1' }, api: { tls: undefined } });
});
