import { readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { MiB, noise, sha256, via } from '../endpoints/transfers.ts';
import { startModelFtp } from '../support/model-servers/ftp.ts';
import { CUT } from '../support/model-servers/mailbox.ts';
import { startModelSftp } from '../support/model-servers/sftp.ts';
import { site } from '../support/program.ts';
import { startProxy } from '../support/proxy.ts';
import { until } from '../support/wait.ts';

const retry = { short: { wait: '100ms', attempts: 4 }, long: { wait: '1s', attempts: 0 } };
const sending = (bank) =>
  site({ partners: { bank }, retry, default: { send: 'bank:/', onSuccess: 'delete' } }, { 'in/pay.xml': 'pay' });
const fetching = (bank) =>
  site({
    partners: { bank },
    watch: [{ name: 'statements', path: 'bank:/', settle: '0s', scanInterval: '1s' }],
    default: { send: 'out/', onSuccess: 'delete' },
  });

describe.each([
  ['SFTP', startModelSftp],
  ['FTP', startModelFtp],
])('a mailbox over %s', (_, start) => {
  it('gets a payment once, though it takes the temporary file, and the operator is told what to set', async () => {
    const { partner, closed } = await start({ takesAtClose: true });
    const node = await sending(partner);
    const { code, stdout, stderr } = await node.run(['run', '--once']);
    expect([code, closed.length, node.list('in')]).toEqual([1, 1, ['pay.xml']]);
    expect(stdout + stderr).toContain('upload: direct');
  });

  it('takes a direct upload, whose source is then deleted', async () => {
    const { partner, closed } = await start({ takesAtClose: true, denies: ['stat', 'list', 'rename', 'remove'] });
    const node = await sending({ ...partner, upload: 'direct' });
    expect(await node.run(['run', '--once'])).toMatchObject({ code: 0 });
    expect([closed, node.list('in')]).toEqual([[{ name: 'pay.xml', size: 3 }], []]);
  });

  it('is not sent a direct upload again whose answer was lost', async () => {
    const before = (verb) => {
      if (verb === 'confirm') throw CUT;
    };
    const { partner, closed } = await start({ takesAtClose: true, before });
    const node = await sending({ ...partner, upload: 'direct' });
    const { code, stdout, stderr } = await node.run(['run', '--once']);
    expect([code, closed.length, node.list('in')]).toEqual([1, 1, ['pay.xml']]);
    expect(stdout + stderr).toContain('dropgate resolve');
  });

  it('hands out a statement once and without a size, and it arrives whole', async () => {
    const { partner, files } = await start({ handsOutOnce: true, size: () => undefined, listsMinutes: true });
    files.put('statement.csv', 'one line');
    const node = await fetching(partner);
    expect(await node.run(['run', '--once'])).toMatchObject({ code: 0 });
    expect(node.read('out/statement.csv')).toBe('one line');
  });
});

it('does not join the start of one file to the rest of another, where the server gives no size', async () => {
  const { partner, port, files } = await startModelSftp({ size: () => undefined });
  const put = (data) => {
    files.put('file', data);
    utimesSync(join(files.folder, 'file'), 1000, 1000);
  };
  put(Buffer.alloc(8 * MiB));
  const line = await startProxy(port);
  line.cutAfter(6 * MiB);
  const node = await fetching(via(line, partner));
  await node.start();
  await until(line.isDown);
  put(noise(8 * MiB));
  line.restore();
  await until(() => node.has('out/file'));
  expect(sha256(readFileSync(node.path('out/file')))).toBe(sha256(noise(8 * MiB)));
});

it('empties a folder whose listings are cut, and says that they are', async () => {
  const { partner, files } = await startModelFtp({ listsAtMost: 2 });
  for (const name of 'abcde') files.put(name, name);
  const node = await fetching(partner);
  const { stdout, stderr } = await node.run(['run', '--once']);
  expect(stdout + stderr).toContain('cut the listing short');
  await node.start();
  await until(() => files.all().length === 0);
  expect(node.list('out')).toEqual([...'abcde']);
});

it('has examples on the page on SFTP and FTP that pass `check`', async () => {
  const examples = [...readFileSync('docs/sftp-and-ftp.md', 'utf8').matchAll(/^```yaml\n(.*?)^```/gms)];
  const node = await site({}, { id_ed25519: '' });
  expect(examples).toHaveLength(2);
  for (const [, text] of examples) {
    node.write({ 'dropgate.yaml': text });
    expect(await node.run(['check'], { env: { FTP_PASSWORD: 'secret' } })).toMatchObject({ code: 0, stderr: '' });
  }
});
