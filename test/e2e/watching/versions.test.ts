import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { TEMPORARY_PREFIX } from '../../../src/base/names.ts';
import { until } from '../../support/wait.ts';
import { watched } from './watched.ts';

const copying = (task) =>
  `p process\ns1 run task sysopts="${task}"\nif (s1 = 0) then\ns2 copy from (file=&F) to (file=out/a disp=rpl)\neif\npend\n`;
const byProcess = { rules: [{ name: 'a', when: { name: 'a' }, process: 'p.cdp', args: '&F=%FA_FILE_FOUND.' }] };

it.each(['keep', 'delete'])(
  'delivers other bytes under the same name, size and date (onSuccess: %s)',
  async (onSuccess) => {
    const here = await watched({ default: { send: 'out/', onSuccess } });
    await here.start();
    for (const [index, text] of ['one', 'two', 'six'].entries()) {
      // The second is written over the first, and the third takes its place.
      const path = here.path(index === 2 ? 'a' : 'in/a');
      const fd = fs.openSync(path, 'w');
      fs.writeSync(fd, text);
      fs.futimesSync(fd, 1e9, 1e9);
      fs.closeSync(fd);
      if (index === 2) fs.renameSync(path, here.path('in/a'));
      await until(() => here.consumer.texts('a').length > index && here.has('in/a') === (onSuccess === 'keep'));
    }
    await here.finish();
    expect(here.consumer.texts('a')).toEqual(['one', 'two', 'six']);
  },
);

it('does not deliver a kept file again after a chmod, while it runs or while it is down', async () => {
  const here = await watched({}, { 'in/a': 'x' });
  await here.start();
  await here.consumer.got('a');
  fs.chmodSync(here.path('in/a'), 0o600);
  await here.finish();
  fs.chmodSync(here.path('in/a'), 0o640);
  expect((await here.run(['run', '--once'])).code).toBe(0);
  expect(here.delivered()).toEqual(['a']);
});

it('does not deliver a file again whose Process outlasts five scans', async () => {
  const files = { 'p.cdp': copying('until [ -e go ]; do sleep 0.05; [ -e p.cdp ] || exit; done'), 'in/a': 'x' };
  const here = await watched({ ...byProcess, watch: { events: false, scanInterval: '20ms' } }, files);
  await here.start();
  for (let scan = 0; scan < 6; scan++) await here.probe();
  here.write({ go: '' });
  expect(await here.finish()).toEqual(['a succeeded']);
  expect(here.delivered()).toEqual(['a']);
});

it('handles a name that is dropped again after its Process failed', async () => {
  const here = await watched(byProcess, { 'p.cdp': copying('grep -q good &F'), 'in/a': 'poor' });
  await here.start();
  await until(async () => (await here.history())[0].state === 'failed');
  here.write({ 'in/a': 'good' });
  await here.consumer.got('a');
  expect(await here.finish()).toEqual(['a failed', 'a succeeded']);
  expect(here.consumer.texts('a')).toEqual(['good']);
});

const SIZE = 48 * 1024 * 1024;

/** Drops a large file and pauses the agent while the copy is unfinished; with another name, if it was too late. */
async function pauseInTransfer(here, agent) {
  const copied = () => here.list('out').filter((name) => name.startsWith(TEMPORARY_PREFIX));
  const sizeOf = (name) => fs.statSync(here.path('out', name), { throwIfNoEntry: false })?.size ?? 0;
  const isState = (letter) => fs.readFileSync(`/proc/${agent.child.pid}/stat`, 'utf8').includes(`) ${letter} `);
  for (let attempt = 0; ; attempt++) {
    const name = `large-${attempt}`;
    here.write({ [name]: Buffer.alloc(SIZE, 'a') });
    fs.renameSync(here.path(name), here.path('in', name));
    while (!copied().some((one) => sizeOf(one) > 0) && here.has(`in/${name}`)) await sleep(1);
    agent.child.kill('SIGSTOP');
    await until(() => isState('T'));
    if (copied().some((one) => sizeOf(one) < SIZE)) return name;
    agent.child.kill('SIGCONT');
    await until(() => !here.has(`in/${name}`));
  }
}

it.each(['changed', 'replaced'])(
  'publishes no mixed bytes and deletes nothing unsent when the source is %s in its transfer',
  async (how) => {
    const here = await watched({ default: { send: 'out/', onSuccess: 'delete' } });
    const agent = await here.start();
    const name = await pauseInTransfer(here, agent);
    const [old, next] = [Buffer.alloc(SIZE, 'a'), Buffer.alloc(SIZE, 'b')];
    if (how === 'replaced') here.remove(`in/${name}`);
    fs.writeFileSync(here.path('in', name), next, { flag: how === 'changed' ? 'r+' : 'w' });
    agent.child.kill('SIGCONT');
    await until(() => !here.has(`in/${name}`));
    await here.finish();
    const versions = here.consumer.taken
      .filter(({ path }) => path === name)
      .map(({ content }) => (content.equals(next) ? 'new' : content.equals(old) ? 'old' : 'mixed'));
    // The whole of a replaced file can still be read, and may be delivered first.
    expect(versions.join()).toMatch(how === 'changed' ? /^new$/ : /^(old,)?new$/);
  },
);
