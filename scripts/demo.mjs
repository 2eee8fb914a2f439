// Runs an agent in a scratch folder, drops a few files that meet different rules, and shows what became of them.
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { freePort } from '../test/support/free-port.mjs';
import { builtProgram, run, scratchFolder, start, until } from './support/program.mjs';

const configuration = `state: state
listen: 127.0.0.1:${await freePort()}
watch:
  - { name: inbox, path: inbox, recursive: true, settle: 200ms }
rules:
  - name: large invoices
    when: { name: 'INV_*.csv', size: '> 1MB' }
    process: count-and-copy.cdp
    args: '&F=%FA_FILE_FOUND. &N=%FA_NOT_PATH.'
  - name: invoices
    when: { name: 'INV_*.csv' }
    send: outbox/invoices/
    onSuccess: { move: sent/ }
  - name: reports
    when: { name: { regex: '^(?<region>[A-Z]+)_.*\\.pdf$' } }
    send: 'outbox/reports/%{region}/'
    onSuccess: delete
  - name: drafts
    when: { name: 'draft*' }
    skip: true
default:
  send: outbox/other/
`;
const countAndCopy = `large process
copy1 copy from (file=&F) to (file=outbox/large/&N)
      if (copy1 eq 0) then
count   run task sysopts="wc -l < &F > outbox/large/&N.lines"
      eif
pend
`;
const drops = {
  'INV_1001.csv': 'invoice,amount\n1001,250.00\n',
  'INV_year.csv': '1002,99.90\n'.repeat(200_000),
  'EMEA_q4.pdf': '%PDF-1.7\n',
  'draft budget.txt': 'not yet\n',
  "east/it's $(payday).txt": 'a name is only ever a name\n',
};

const site = scratchFolder('demo');
function write(name, text) {
  mkdirSync(dirname(join(site, name)), { recursive: true });
  writeFileSync(join(site, name), text);
}
const command = (...args) => [builtProgram, ...args, '-c', 'dropgate.yaml'];
const options = { cwd: site, env: { ...process.env, DROPGATE_LOG: 'pretty', npm_lifecycle_event: 'demo' } };
const show = (text) => process.stdout.write(text.replaceAll(`${site}/`, ''));
const dropgate = (...args) => run(process.execPath, command(...args), options);

try {
  write('dropgate.yaml', configuration);
  write('count-and-copy.cdp', countAndCopy);
  mkdirSync(join(site, 'inbox'));
  show(`The configuration, in a scratch folder:\n\n${configuration.replace(/^(?=.)/gm, '  ')}\n$ dropgate run\n`);
  const agent = start(process.execPath, command('run'), { ...options, onOutput: show });
  await until(() => agent.output.includes('dropgate is ready') || !agent.running, 'the start');
  for (const [name, text] of Object.entries(drops)) write(`inbox/${name}`, text);
  const ended = async () => JSON.parse(await dropgate('history', '--json')).filter(({ status }) => !status);
  await until(async () => (await ended()).length === Object.keys(drops).length, 'the deliveries', {
    deadlineMs: 60_000,
  });
  await agent.stop();

  show(`\n$ dropgate history\n${await dropgate('history')}\nWhere the files are now:\n`);
  for (const folder of ['inbox', 'outbox', 'sent']) {
    const names = readdirSync(join(site, folder), { recursive: true }).map((name) => join(folder, name));
    for (const name of names.sort()) if (statSync(join(site, name)).isFile()) show(`  ${name}\n`);
  }
  if ((await ended()).some(({ state }) => state === 'failed')) process.exitCode = 1;
} finally {
  rmSync(site, { recursive: true, force: true });
}
