import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';

// Each situation is a site, and what is done to the released program to leave work in flight there.

export const BIG = { repeat: 'a line of a large file\n', size: 12_000_000 };

const pay = { 'in/pay.csv': 'wages' };
const deleting = { default: { send: 'out/', onSuccess: 'delete' } };
const moving = { default: { send: 'out/', onSuccess: { move: 'sent/' } } };
const appending = { default: { send: 'out/', ifExists: 'append', onSuccess: 'delete' } };
const running = { default: { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.', onSuccess: 'delete' } };
const hello = { 'hello.txt': 'hello', 'p.cdp': 'p process\ns1 copy from (file=hello.txt) to (file=out/hello.txt)\n' };
const task = (command) => `p process
s1 copy from (file=&F) to (file=out/one)
s2 run task sysopts="${command}"
   if (s2 eq 0) then
s3   copy from (file=&F) to (file=out/two)
   eif
`;
const RENAME = 'renameSync >.*/out/pay.csv';

/** `--once` does not wait for a retry that is this far off. */
export const settingsOf = ({ settings }) => ({
  node: 'test',
  state: 'state',
  history: { keep: 'forever' },
  watch: [{ name: 'inbox', path: 'in', settle: '0s' }],
  retry: { short: { wait: '11s', attempts: 3 } },
  default: { send: 'out/' },
  ...settings,
});

const removeHidden = (folder) => {
  for (const name of readdirSync(folder)) if (name.startsWith('.')) rmSync(`${folder}/${name}`);
};

async function interruptTask({ start, path, until }) {
  const agent = start(['run', '--once']);
  await until(() => existsSync(path('count')), 'the command');
  await agent.stop('SIGKILL');
  rmSync(path('out/one'));
}

export const situations = {
  delivered: {
    files: pay,
    async leave({ once, path }) {
      await once();
      rmSync(path('out/pay.csv'));
    },
  },
  submitted: { files: hello, leave: ({ run, path }) => run(['submit', path('p.cdp')]) },
  held: { files: hello, leave: ({ run, path }) => run(['submit', path('p.cdp'), '--hold']) },
  timed: { files: hello, leave: ({ run, path }) => run(['submit', path('p.cdp'), 'startt=(2099-01-01)']) },
  retrying: { settings: deleting, files: pay, leave: ({ once }) => once('before openSync /out/.dropgate- ENOSPC') },
  'held in error': {
    settings: { ...deleting, retry: { short: { attempts: 0 }, long: { attempts: 0 } } },
    files: pay,
    leave: ({ once }) => once('before openSync /out/.dropgate- ENOSPC'),
  },
  begun: { settings: deleting, files: pay, leave: ({ once }) => once('after openSync /out/.dropgate-') },
  checkpoint: {
    settings: { ...deleting, queue: { checkpoint: '1MB' } },
    files: { 'in/big': BIG },
    leave: ({ once }) => once('before datasync 3'),
  },
  'before the rename': { settings: deleting, files: pay, leave: ({ once }) => once(`before ${RENAME}`) },
  'after the rename': {
    settings: deleting,
    files: pay,
    async leave({ once, path }) {
      await once(`after ${RENAME}`);
      rmSync(path('out/pay.csv'));
    },
  },
  refused: { settings: deleting, files: pay, leave: ({ once }) => once(`before ${RENAME} EACCES`) },
  'refused and cleaned': {
    settings: deleting,
    files: pay,
    async leave({ once, path }) {
      await once(`before ${RENAME} EACCES`);
      removeHidden(path('out'));
    },
  },
  'one of two targets': {
    settings: { default: { send: ['out/', 'other/'], onSuccess: 'delete' } },
    files: pay,
    async leave({ once, path }) {
      await once('before openSync /other/.dropgate- ENOSPC');
      rmSync(path('out/pay.csv'));
    },
  },
  appended: {
    settings: appending,
    files: { ...pay, 'out/pay.csv': 'old ' },
    leave: ({ once }) => once('before unlinkSync /out/.dropgate-'),
  },
  leftovers: {
    files: pay,
    async leave({ once, path }) {
      await once('after openSync /out/.dropgate-');
      rmSync(path('in/pay.csv'));
      await once('before unlinkSync /out/.dropgate- EACCES');
    },
  },
  'task ended': {
    settings: running,
    files: { ...pay, 'p.cdp': task('echo ran >> count; until [ -e go ]; do sleep 0.1; done') },
    async leave(site) {
      const { path, until, tasks } = site;
      await interruptTask(site);
      writeFileSync(path('go'), '');
      await until(() => tasks().includes('exit 0'), 'its end');
    },
  },
  'task died': {
    settings: running,
    files: { ...pay, 'p.cdp': task('echo ran >> count; sleep 60') },
    async leave(site) {
      await interruptTask(site);
      process.kill(-Number.parseInt(site.tasks(), 10), 'SIGKILL');
    },
  },
  'source aside': {
    settings: moving,
    files: pay,
    async leave({ once, path }) {
      await once('after renameSync /in/pay.csv>');
      rmSync(path('out/pay.csv'));
    },
  },
  'archive refused': {
    settings: moving,
    files: pay,
    async leave({ once, path }) {
      await once('before mkdirSync /sent EACCES');
      rmSync(path('out/pay.csv'));
    },
  },
  wildcard: {
    files: {
      'p.cdp': 'p process\ns1 copy from (file=many/*.csv) to (file=out/)\n',
      ...Object.fromEntries(['a', 'b', 'c'].map((name) => [`many/${name}.csv`, name])),
    },
    async leave({ run, once, path }) {
      await run(['submit', path('p.cdp')]);
      await once('before renameSync >.*/out/b.csv');
      rmSync(path('out/a.csv'));
    },
  },
};
