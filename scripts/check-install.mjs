// Installs the package elsewhere, from `npm pack` and from a git URL of the last commit, and uses each as a new user.
import assert from 'node:assert/strict';
import { appendFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from './bundle.mjs';
import { run, scratchFolder } from './support/program.mjs';

const scratch = scratchFolder('install');

async function check(name, specifier) {
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  await run('npm', ['install', '--no-audit', '--no-fund', specifier], { cwd });
  const dropgate = (...args) => run(join(cwd, 'node_modules/.bin/dropgate'), args, { cwd });

  await dropgate('init');
  writeFileSync(join(cwd, 'data/inbox/hello.txt'), name);
  await dropgate('run', '--once');
  assert.equal(readFileSync(join(cwd, 'data/outbox/hello.txt'), 'utf8'), name);

  appendFileSync(join(cwd, 'config/dropgate.yaml'), '# mine\n');
  await dropgate('init');
  assert.match(readFileSync(join(cwd, 'config/dropgate.yaml'), 'utf8'), /# mine\n$/);

  const program = `const client = await (await import('dropgate')).connect('config/dropgate.yaml');
    console.log((await client.history({})).items[0].state);`;
  assert.equal(await run(process.execPath, ['--input-type=module', '-e', program], { cwd }), 'succeeded\n');
  console.log(`${name}: init, run --once and the library work`);
}

try {
  await run('npm', ['pack', '--pack-destination', scratch], { cwd: root });
  await check('pack', join(scratch, readdirSync(scratch)[0]));
  await check('git', `git+${pathToFileURL(root.replace(/\/$/, ''))}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
