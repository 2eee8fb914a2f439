import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { site } from '../support/program.ts';
import { scratch } from '../support/scratch.ts';
import { installed } from '../support/servers.mjs';

/** A site with one rule, named "r", and no default. */
export async function ruleSite(rule, files = {}, settings = {}) {
  const made = await site({ default: undefined, rules: [{ name: 'r', ...rule }], ...settings }, files);
  return {
    ...made,
    once: (options) => made.run(['run', '--once'], options),
    bytes: (name) => readFileSync(made.path(name)),
    /** Every file below a folder, hidden ones too, with its text. */
    tree(folder) {
      const root = made.path(folder);
      const names = existsSync(root) ? readdirSync(root, { recursive: true }).sort() : [];
      const files = names.filter((name) => statSync(join(root, name)).isFile());
      return Object.fromEntries(files.map((name) => [name, readFileSync(join(root, name), 'utf8')]));
    },
    entries: async () => (await made.json(['history'])).toSorted((a, b) => a.number - b.number),
  };
}

/** An archive of these files, as Info-ZIP makes it. False where that is not installed. */
export const zipped =
  installed('/usr/bin/zip', 'zip') &&
  ((files, ...flags) =>
    execFileSync('sh', ['-c', `zip -qr ${flags.join(' ')} x.zip . && cat x.zip`], { cwd: scratch(files) }));

/** Options for a program whose clock is so many hours ahead. */
export const hoursOn = (hours) => ({
  env: { NODE_OPTIONS: `--import=data:text/javascript,Date.now=(now=>()=>now()+${hours * 3_600_000})(Date.now)` },
});

export const kindsOf = ({ steps }) => steps.map(({ kind, label }) => label ?? kind);

/** Hours of two hours that begin so many hours from now. */
export function hoursFromNow(offset) {
  const clock = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString().slice(11, 16);
  return { from: clock(offset), to: clock(offset + 2), timezone: 'UTC' };
}
