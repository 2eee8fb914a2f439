import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { httpServer, mailServer } from '../notify/receivers.ts';
import { gnupg, hasGpg } from '../support/pgp.ts';
import { programPath, site } from '../support/program.ts';
import { scratch } from '../support/scratch.ts';
import { hasSshd, startSshd } from '../support/sshd.mjs';
import { hasWebDav, startWebDav } from '../support/webdav.mjs';

const root = fileURLToPath(new URL('../..', import.meta.url));
const page = (name) => readFileSync(join(root, name), 'utf8');
const blocks = (text, language) =>
  Array.from(text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms')), ([, block]) => block);

it('does what the tutorial says', async () => {
  const bin = scratch({ dropgate: `#!/bin/sh\nexec '${process.execPath}' '${programPath()}' "$@"\n` });
  chmodSync(join(bin, 'dropgate'), 0o755);
  const cwd = scratch();
  const env = { ...process.env, PATH: bin + delimiter + process.env.PATH, XDG_STATE_HOME: scratch() };
  const shell = spawn('sh', ['-ec', `exec 2>&1\n${blocks(page('docs/tutorial.md'), 'sh').join('')}`], { cwd, env });
  const [chunks, [code]] = await Promise.all([shell.stdout.toArray(), once(shell, 'close')]);
  expect([code, chunks.join('')]).toEqual([0, expect.stringMatching(/confirmed.*something failed/s)]);
  expect(String(gunzipSync(readFileSync(join(cwd, 'bank/PAY_2.csv.gz'))))).toBe('1003,99.00\nEND,1\n');
  expect([readdirSync(join(cwd, 'inbox')), readdirSync(join(cwd, 'sent'))]).toEqual([[], ['PAY_1.csv', 'PAY_2.csv']]);
});

it('has no link that leads nowhere', () => {
  const anchorsOf = (file) =>
    Array.from(readFileSync(file, 'utf8').matchAll(/^#+ (.*)$/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const pages = [
    'README.md',
    ...readdirSync(join(root, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const broken = pages.flatMap((name) =>
    Array.from(
      page(name)
        .replace(/^```.*?^```|`[^`\n]*`/gms, '')
        .matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g),
    )
      .filter(([, path, anchor]) => {
        const file = path ? resolve(root, dirname(name), path) : join(root, name);
        return !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor));
      })
      .map(([link]) => `${name} ${link}`),
  );
  expect(broken).toEqual([]);
});

describe('the recipe', () => {
  const sections = new Map(
    page('docs/recipes.md')
      .split(/^## /m)
      .slice(1)
      .map((text) => [text.split('\n')[0], text]),
  );
  const tried = new Set();
  const pgp = gnupg();

  /** `change` puts the test's own servers in the place of the page's. */
  async function cook(title, files, change = () => {}) {
    const settings = parse(blocks(sections.get(title), 'yaml')[0]);
    const place = await site({}, { 'inbox/': '', ...files });
    await change(settings, place);
    place.configure({ default: undefined, retry: undefined, ...settings });
    const once = (options) => place.run(['run', '--once'], options);
    return { ...place, once };
  }
  function recipe(title, test, possible = true) {
    tried.add(title);
    it.runIf(possible)(title, () => test((...given) => cook(title, ...given)));
  }
  async function withBank(settings, place) {
    const server = await startSshd();
    onTestFinished(server.stop);
    settings.partners.bank = { ...server.partner, url: server.partner.url + place.path('bank') };
  }
  let made;
  const keys = () => {
    made ??= { 'bank.asc': readFileSync(pgp.key('bank').pub), 'ours.key': readFileSync(pgp.key('ours').sec) };
    return made;
  };
  const succeeds = async (run) => expect(await run).toMatchObject({ code: 0 });

  recipe('Sort downloads', async (cook) => {
    const place = await cook({
      'Downloads/a.PNG': '1',
      'Downloads/b.pdf': '2',
      'Downloads/c.txt': '3',
      'Pictures/a.PNG': '0',
    });
    await succeeds(place.once());
    expect([place.list('Downloads'), place.list('Pictures').length]).toEqual([['c.txt'], 2]);
    expect(place.list(`Documents/${place.list('Documents')[0]}`)).toEqual(['b.pdf']);
  });

  recipe('Run my script', async (cook) => {
    const place = await cook({ 'load.sh': 'grep -q good "$1"', "inbox/it's $a.csv": 'good', 'inbox/b.csv': 'bad' });
    await place.once();
    expect([place.list('done'), place.list('failed')]).toEqual([["it's $a.csv"], ['b.csv']]);
  });

  recipe(
    'Encrypt, upload, archive and purge',
    async (cook) => {
      const place = await cook({ ...keys(), 'bank/': '', 'inbox/pay.csv': 'wages' }, withBank);
      await succeeds(place.once());
      expect(String(pgp.gpg(['--decrypt', place.path('bank/in/pay.csv.pgp')]))).toBe('wages');
      expect(place.list(`sent/${place.list('sent')[0]}`)).toEqual(['pay.csv']);
    },
    hasGpg && hasSshd(),
  );

  recipe(
    'Fetch, decrypt and unzip',
    async (cook) => {
      const place = await cook({ ...keys(), 'bank/out/': '', 'may.csv': 'balance' }, withBank);
      const archive = execFileSync('zip', ['-q', '-', 'may.csv'], { cwd: place.folder });
      place.write({ 'bank/out/s.zip.pgp': pgp.gpg(['-se', '-u', '=bank', '-r', '=ours'], archive) });
      await succeeds(place.once());
      expect([place.read('statements/may.csv'), place.list('bank/out')]).toEqual(['balance', []]);
    },
    hasGpg && hasSshd(),
  );

  recipe('A set with a trigger', async (cook) => {
    const place = await cook({ 'inbox/a.csv': '1', 'inbox/a.xml': '2' });
    await succeeds(place.once());
    expect([place.list('outbox'), place.list('inbox')]).toEqual([['a.csv', 'a.done', 'a.xml'], []]);
  });

  recipe('Mail a file', async (cook) => {
    const server = await mailServer();
    const place = await cook({ 'inbox/report.pdf': 'figures' }, ({ notify }) => {
      notify.mail.url = server.url;
    });
    await succeeds(place.once());
    expect(server.mails[0].raw).toContain('filename=report.pdf');
  });

  recipe('Office hours', async (cook) => {
    // Around today, whichever day that is in Paris.
    const days = [-1, 0, 1].map((offset) => new Date(Date.now() + offset * 86_400_000).toISOString().slice(0, 10));
    const place = await cook({ 'holidays.txt': days.join('\n'), 'inbox/a.csv': '1' });
    await succeeds(place.once());
    expect([await place.json(['queue']), place.list('inbox')]).toMatchObject([[{ status: 'WS' }], ['a.csv']]);
  });

  recipe('Route by first line', async (cook) => {
    const place = await cook({ 'inbox/a': 'HDR,PAY,1\r\n', 'inbox/b': 'hello' });
    await succeeds(place.once());
    expect([place.list('sorted/pay'), place.list('unknown')]).toEqual([['a'], ['b']]);
  });

  recipe('Skip repeats', async (cook) => {
    const place = await cook({ 'inbox/a': 'same', 'inbox/b': 'same' });
    await place.once();
    expect([place.list('outbox').length, place.list('repeats').length, place.list('inbox')]).toEqual([1, 1, []]);
  });

  recipe(
    'Know that the bank took it',
    async (cook) => {
      const place = await cook({ 'bank/out/': '', 'inbox/pay.csv': 'wages' }, withBank);
      await succeeds(place.once());
      place.write({ 'bank/out/pay.csv.ack': 'batch 88' });
      await succeeds(place.once());
      expect(await place.json(['history', '--watch', 'payroll'])).toMatchObject([{ receipt: { state: 'accepted' } }]);
    },
    hasSshd(),
  );

  recipe(
    'An SFTP inbox with OpenSSH',
    async (cook) => {
      const server = await startSshd({ sftp: '-u 007' });
      onTestFinished(server.stop);
      const place = await cook({ 'upload/': '', 'pay.csv': 'wages' }, ({ watch }) => {
        watch[0].path = 'upload';
      });
      const input = `put ${place.path('pay.csv')} ${place.path('upload')}\n`;
      execFileSync('sftp', [...server.sshOptions, '-q', '-b', '-', `${server.user}@127.0.0.1`], { input });
      await succeeds(place.once());
      expect([place.read('received/pay.csv'), place.list('upload')]).toEqual(['wages', []]);
    },
    hasSshd(),
  );

  recipe(
    'Azure and other clouds through rclone',
    async (cook) => {
      const place = await cook({ 'cloud/': '', 'inbox/pay.csv': 'wages' }, async ({ partners }, { path }) => {
        const server = await startWebDav(path('cloud'), scratch());
        onTestFinished(server.stop);
        partners.cloud = server.partner;
      });
      await succeeds(place.once());
      expect(place.read('cloud/incoming/pay.csv')).toBe('wages');
    },
    hasWebDav(),
  );

  recipe('Alerts in chat', async (cook) => {
    const chat = await httpServer();
    const place = await cook({ 'inbox/pay.csv': 'new', 'outbox/pay.csv': 'old' });
    await place.once({ env: { CHAT_URL: chat.url } });
    expect(chat.requests.map(({ text }) => text)).toEqual([expect.stringContaining('pay.csv')]);
  });

  it('is tried, whichever it is', () => expect([...tried]).toEqual([...sections.keys()]));
});
