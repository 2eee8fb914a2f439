// Builds dist/. With --if-stale, only when a source is newer than the last build.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bundle, root } from './bundle.mjs';

const dist = join(root, 'dist');
const notices = join(dist, 'THIRD-PARTY-NOTICES.txt');
const filesBelow = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());

function isStale() {
  const builtAt = statSync(notices, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return [...filesBelow(join(root, 'src')), join(root, 'package.json')].some(
    (path) => statSync(path).mtimeMs > builtAt,
  );
}

/** Keeps the declarations that index.d.ts reaches; the rest is not for programs to use. */
function writeTypes() {
  const types = join(dist, 'types');
  const options = ['--noEmit', 'false', '--noCheck', '--declaration', '--emitDeclarationOnly', '--rootDir', 'src'];
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', '.', ...options, '--outDir', types], { cwd: root, stdio: 'inherit' });
  const reached = new Set([join(types, 'index.d.ts')]);
  for (const file of reached) {
    for (const [, path] of readFileSync(file, 'utf8').matchAll(/['"](\.\.?\/[^'"]+)\.ts['"]/g)) {
      reached.add(join(dirname(file), `${path}.d.ts`));
    }
  }
  for (const file of filesBelow(types)) if (!reached.has(file)) rmSync(file);
  writeFileSync(join(types, 'package.json'), '{ "type": "module" }\n');
}

function writeNotices(bundled) {
  const namesOfText = new Map();
  for (const path of [...bundled, 'node_modules/preact'].sort()) {
    const folder = join(root, path);
    const { name, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const file = readdirSync(folder).find((found) => /^licen[cs]e/i.test(found));
    const text = file ? readFileSync(join(folder, file), 'utf8') : `Licence: ${license}`;
    namesOfText.set(text, [...(namesOfText.get(text) ?? []), name]);
  }
  const texts = [...namesOfText].map(([text, names]) => `${names.join('\n')}\n\n${text}`);
  writeFileSync(notices, `These packages are bundled into the files beside this one.\n\n${texts.join('\n\n')}`);
}

if (!process.argv.includes('--if-stale') || isStale()) {
  const bundled = await bundle(dist);
  writeTypes();
  writeNotices(bundled);
}
