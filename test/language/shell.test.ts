import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { nameFromBytes } from '../../src/base/names.ts';
import { scratch } from '../support/scratch.ts';
import { data, programOf } from './read.ts';

const commandOf = (script, name) =>
  programOf(`p process &other=x run task sysopts="${script.replaceAll('"', '""')}"`, { F: data(name) }).steps[0]
    .command;

const awkward = [
  ...` \t\n\r'"\\$\`*?[]~#;&|<>(){}!-=%é`,
  '$(touch ran)',
  '`touch ran`',
  '&other',
  '%SUBDATE',
  '\nEOF\n',
  '$HOME',
  '\uef80',
];
const names = fc
  .array(
    fc.oneof(
      { weight: 3, arbitrary: fc.constantFrom(...awkward).map((text) => Buffer.from(text)) },
      fc.integer({ min: 1, max: 255 }).map((byte) => Buffer.of(byte)),
    ),
  )
  .map((parts) => Buffer.concat(parts));

/** Each prints the name between < and >. */
const PLACES = [
  "printf '<%s>' &F",
  "printf '<%s>' '&F'",
  'printf "<%s>" "&F"',
  'printf %s \'<\'&F">"',
  'printf %s "$(printf %s "<&F>")"',
  'printf %s "`printf \'<%s>\' &F`"',
  'x=&F; printf "<%s>" "$x"',
  "# it's a comment on &F\nprintf '<%s>' &F",
  "case a in a) printf '<%s>' &F;; esac",
  `sh -c 'printf "<%s>" "$1"' sh &F`,
  ": \\' \"'\" '\"'; printf '<%s>' &F",
  'printf %s "$(cat <<EOF\n<&F>\nEOF\n)"',
];

describe.each(['/bin/sh', '/bin/bash'].filter(existsSync))('in %s', (shell) => {
  it('any name reaches a command as the same bytes, and runs nothing', () => {
    const cwd = scratch({ 'would-match-a-star': '' });
    const property = fc.property(names, (name) => {
      const { script } = commandOf(PLACES.join('\n'), nameFromBytes(name));
      const { stdout, stderr } = spawnSync(shell, ['-c', script], {
        cwd,
        argv0: 'sh',
        encoding: 'latin1',
        env: { PATH: process.env.PATH },
      });
      expect({ stdout, stderr }).toEqual({ stdout: `<${name.toString('latin1')}>`.repeat(PLACES.length), stderr: '' });
    });
    fc.assert(property, { seed: 5, numRuns: 120 });
    expect(readdirSync(cwd)).toEqual(['would-match-a-star']);
  });
});

it.each([
  'eval echo &F',
  'sh -c "echo &F"',
  'sudo bash -lc "echo &F"',
  'ssh host cat &F',
  'echo $((&F + 1))',
  'echo ${x:-&F}',
  "cat <<'EOF'\n&F\nEOF",
  'sh <<EOF\necho &F\nEOF',
  'echo \\&F',
])('refuses a name that would not stay text in %j', (script) => {
  expect(() => commandOf(script, 'a;b')).toThrow('"a;b" comes from a file name or an event, and cannot be kept');
});

it('lets a plain name into a second shell, and a number into arithmetic', () => {
  const output = (script, name) => `${spawnSync('/bin/sh', ['-c', commandOf(script, name).script]).stdout}`;
  expect([output('sh -c "echo &F"', 'pay-1.csv'), output('echo $((&F + 1))', '41')]).toEqual(['pay-1.csv\n', '42\n']);
});

it('knows the arguments of a command that needs no shell', () => {
  expect(commandOf(`load --in=&F 'a b' ""`, '$x y')).toMatchObject({
    argv: ['load', '--in=$x y', 'a b', ''],
    display: `load --in='$x y' 'a b' ""`,
  });
  for (const script of ['a | b', 'a $x', 'a *', 'X=1 a', 'cd &F', 'a\nb'])
    expect(commandOf(script, 'x').argv).toBeUndefined();
});
