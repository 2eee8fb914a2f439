import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { readFromCommand, writeToCommand } from '../../../../src/endpoints/local/commands/pipe.ts';
import { isRunning, pidsIn } from '../../../support/pids.ts';
import { scratch } from '../../../support/scratch.ts';

const never = new AbortController().signal;
const command = (script) => ({ script, display: script });
const data = randomBytes(3_000_000);

async function* endless() {
  for (;;) yield data;
}

describe('reading from a command', () => {
  it('gives its output alone, also through /dev/stdout', async () => {
    const chunks = readFromCommand(command('echo noise >/dev/stderr; cat data >/dev/stdout'), scratch({ data }), never);
    expect((await buffer(chunks)).equals(data)).toBe(true);
  });

  it('fails after the output with the status and the last words', async () => {
    const chunks = readFromCommand(command('echo half; echo no space >&2; exit 3'), scratch(), never);
    await expect(buffer(chunks)).rejects.toMatchObject({
      kind: 'invalid',
      message: 'The command "echo half; echo no space >&2; exit 3" exited with 3: no space',
    });
  });

  it('fails when the command is killed with its whole group', async () => {
    await expect(buffer(readFromCommand(command('echo half; kill -9 0'), scratch(), never))).rejects.toThrow('killed');
  });

  it('ends the command when the reader stops early', async () => {
    const folder = scratch();
    for await (const _ of readFromCommand(command('sleep 600 & echo $! >pids; yes'), folder, never)) break;
    expect((await pidsIn(join(folder, 'pids'), 1)).filter(isRunning)).toEqual([]);
  });

  it('ends a silent command at a cancel', async () => {
    const [folder, cancel] = [scratch(), new AbortController()];
    const read = buffer(readFromCommand(command('echo $$ >pids; exec sleep 600'), folder, cancel.signal));
    const pids = await pidsIn(join(folder, 'pids'), 1);
    cancel.abort(new Error('cancelled'));
    await expect(read).rejects.toThrow('cancelled');
    expect(pids.filter(isRunning)).toEqual([]);
  });
});

describe('writing to a command', () => {
  it.each([[data], [Buffer.alloc(0)]])(
    'gives it every byte, also through /dev/stdin, however much it prints',
    async (bytes) => {
      const folder = scratch();
      await writeToCommand(command('cat /dev/stdin | tee got'), Readable.from([bytes]), folder, never);
      expect(readFileSync(join(folder, 'got')).equals(bytes)).toBe(true);
    },
  );

  it.each([
    ['cat >/dev/null; echo bad row >&2; exit 4', () => Readable.from([data]), /exited with 4: bad row$/],
    ['exit 4', endless, /exited with 4$/],
    ['true', endless, /ended before it had read all of the file$/],
    ['true', () => Readable.from([Buffer.from('x')]), /ended before it had read all of the file$/],
  ])('fails for "%s"', async (script, chunks, message) => {
    await expect(writeToCommand(command(script), chunks(), scratch(), never)).rejects.toThrow(message);
  });

  it('never shows the command an end of input when the source fails', async () => {
    const folder = scratch();
    let pids;
    async function* failing() {
      yield data;
      pids = await pidsIn(join(folder, 'pids'), 1);
      throw new Error('the source changed');
    }
    const script = "trap '' TERM; echo $$ >pids; cat >/dev/null; touch loaded";
    await expect(writeToCommand(command(script), failing(), folder, never)).rejects.toThrow('the source changed');
    expect(pids.filter(isRunning)).toEqual([]);
    expect(existsSync(join(folder, 'loaded'))).toBe(false);
  });

  it('ends a command that does not read at a cancel', async () => {
    const [folder, cancel] = [scratch(), new AbortController()];
    const written = writeToCommand(command('echo $$ >pids; exec sleep 600'), endless(), folder, cancel.signal);
    const pids = await pidsIn(join(folder, 'pids'), 1);
    cancel.abort(new Error('cancelled'));
    await expect(written).rejects.toThrow('cancelled');
    expect(pids.filter(isRunning)).toEqual([]);
  });
});
