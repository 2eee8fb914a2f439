import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { onTestFinished, vi } from 'vitest';
import { localEndpoint } from '../../../src/endpoints/local/local-endpoint.ts';
import { scratch } from '../../support/scratch.ts';
import { onDisk } from '../transfers.ts';

// Unbundled, the endpoint makes its calls on this thread, where a test can get between it and the system.

export const systemError = (code) => Object.assign(new Error(code), { code });
export const pathOf = (fd) => fs.readlinkSync(`/proc/self/fd/${fd}`);

/** `instead(real, ...args)` runs in place of `fs[name]` until the test ends, or the function that this gives is called. */
export function intercept(name, instead, owner = fs) {
  const real = owner[name];
  const spy = vi.spyOn(owner, name).mockImplementation(function (...args) {
    return instead.call(this, () => real.apply(this, args), ...args);
  });
  syncBuiltinESMExports();
  const restore = () => {
    spy.mockRestore();
    syncBuiltinESMExports();
  };
  onTestFinished(restore);
  return restore;
}

/** Every `fsync` on a path that `matches` fails. */
export function failSync(matches) {
  return intercept('fsyncSync', (real, fd) => {
    if (matches(pathOf(fd))) throw systemError('EIO');
    real();
  });
}

/** The paths that are synced from now on. */
export function recordSyncs() {
  const paths = [];
  intercept('fsyncSync', (real, fd) => real(paths.push(pathOf(fd))));
  return paths;
}

/** Adds lines to the kernel's table of mounts for as long as they are in the list that this gives. */
export function pretendMounts(...lines) {
  intercept('readFileSync', (real, path) => (path === '/proc/self/mounts' ? `${real()}${lines.join('\n')}\n` : real()));
  return lines;
}

export async function fileHandles() {
  const file = await fs.promises.open(process.execPath);
  await file.close();
  return Object.getPrototypeOf(file);
}

/** `open` gives the endpoint of a program that has started anew. */
export function localSite(tree) {
  const [root, state] = [scratch(tree), scratch()];
  const open = () => localEndpoint({ state, folder: root });
  const files = onDisk(root);
  return {
    root,
    state,
    open,
    endpoint: open(),
    files,
    at: (name) => `${root}/${name}`,
    text: (name) => files.get(name)?.toString(),
  };
}
