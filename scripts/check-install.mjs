// Installs the package elsewhere, from `npm pack` and from a git URL of the last commit, and uses each as a new user.
// Each argument is another Node program to use the packed one with.
import assert from 'node:assert/strict';
import { appendFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { APART, root } from './bundle.mjs';
import { run, scratchFolder } from './support/program.mjs';

const scratch = scratchFolder('install');

const MOST_MEGABYTES = 70;

/** Compilers that fail, as on a host that has none. */
function withoutCompiler() {
  const bin = join(scratch, 'no-compiler');
  mkdirSync(bin, { recursive: true });
  for (const name of ['cc', 'c++', 'gcc', 'g++', 'make', 'cmake', 'python', 'python3']) {
    writeFileSync(join(bin, name), '#!/bin/sh\nexit 127\n', { mode: 0o755 });
  }
  return { ...process.env, PATH: `${bin}${delimiter}${process.env.PATH}` };
}

async function check(name, specifier, { flags = [], node = process.execPath } = {}) {
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  await run('npm', ['install', '--no-audit', '--no-fund', ...flags, specifier], { cwd, env: withoutCompiler() });
  const megabytes = (Number.parseInt(await run('du', ['-sk', 'node_modules'], { cwd }), 10) * 1024) / 1e6;
  assert(megabytes < MOST_MEGABYTES, `The install takes ${megabytes} MB`);
  const env = { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH}` };
  const dropgate = (...args) => run(join(cwd, 'node_modules/.bin/dropgate'), args, { cwd, env });

  await dropgate('init');
  writeFileSync(join(cwd, 'data/inbox/hello.txt'), name);
  await dropgate('run', '--once');
  assert.equal(readFileSync(join(cwd, 'data/outbox/hello.txt'), 'utf8'), name);

  appendFileSync(join(cwd, 'config/dropgate.yaml'), '# mine\n');
  await dropgate('init');
  assert.match(readFileSync(join(cwd, 'config/dropgate.yaml'), 'utf8'), /# mine\n$/);

  const program = `const client = await (await import('dropgate')).connect('config/dropgate.yaml');
    console.log((await client.history({})).items[0].state);`;
  assert.equal(await run(node, ['--input-type=module', '-e', program], { cwd }), 'succeeded\n');
  await loadEveryPart(node, join(cwd, 'node_modules/dropgate'));
  const version = (await run(node, ['--version'])).trim();
  console.log(`${name}: ${megabytes.toFixed(1)} MB; init, run --once and the library work on Node ${version}`);
}

/** Most parts are loaded at their first use, so the main job alone would not miss one. */
async function loadEveryPart(node, folder) {
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const names = [
    ...Object.keys({ ...dependencies, ...optionalDependencies }),
    ...Object.values(APART).map((file) => `./dist/${file}`),
  ];
  await run(node, ['-e', `for (const name of ${JSON.stringify(names)}) require(name)`], { cwd: folder });
}

try {
  await run('npm', ['pack', '--pack-destination', scratch], { cwd: root });
  const packed = join(scratch, readdirSync(scratch)[0]);
  const flags = ['--ignore-scripts'];
  await check('pack', packed);
  await check('pack-without-scripts', packed, { flags });
  for (const [index, node] of process.argv.slice(2).entries()) {
    await check(`other-node-${index + 1}`, packed, { flags, node: resolve(node) });
  }
  await check('git', `git+${pathToFileURL(root.replace(/\/$/, ''))}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
