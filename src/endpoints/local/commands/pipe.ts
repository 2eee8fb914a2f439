import type { Duplex, Readable, Writable } from 'node:stream';
import { clip } from '../../../base/clip.ts';
import { Fault } from '../../../base/fault.ts';
import { printable } from '../../../base/names.ts';
import type { Command } from '../../../language/program.ts';
import { launcher } from './launcher.ts';

const KEPT_MESSAGE_BYTES = 2000;
const MESSAGE_WAIT_MS = 2000;

interface Piped {
  input: Writable;
  output: Readable;
  control: Duplex;
  /** Replaces the one listener for the command's end. */
  onEnd(listener: () => void): void;
  /** Waits for the command, and throws unless it did well. */
  succeeded(tookAll?: boolean): Promise<void>;
  /** Kills it, unless it has succeeded. */
  close(): Promise<void>;
}

async function startPiped(
  kind: 'read' | 'write',
  command: Command,
  folder: string,
  signal: AbortSignal,
): Promise<Piped> {
  signal.throwIfAborted();
  const { child, leader } = await launcher.start({ kind }, command, folder, ['pipe', 'pipe', 'pipe', 'pipe']);
  const [input, output, messages, control] = child.stdio as unknown as [Writable, Readable, Readable, Duplex];
  let said = '';
  let status = '';
  let done = false;
  messages.setEncoding('utf8').on('data', (text: string) => {
    said = (said + text).slice(-KEPT_MESSAGE_BYTES);
  });
  const saidAll = new Promise((resolve) => messages.on('close', resolve));
  const ended = new Promise<void>((resolve) => {
    control.on('close', resolve).on('data', (bytes: Buffer) => {
      status += bytes;
      if (status.endsWith('\n')) resolve();
    });
  });
  let listener = (): void => {};
  void ended.then(() => listener());
  const onEnd = (next: () => void): void => {
    listener = next;
    if (status !== '' || control.destroyed) next();
  };
  // A receiver is killed in one stroke with its `cat`, or it would see a clean end of input.
  const end = (): Promise<void> => (kind === 'write' ? launcher.kill(leader) : launcher.end(leader));
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    signal.removeEventListener('abort', close);
    closing ??= (done ? Promise.resolve() : end()).then(() => {
      for (const stream of child.stdio) stream?.destroy();
      child.unref();
    });
    return closing;
  };
  signal.addEventListener('abort', close);
  if (signal.aborted) void close();

  async function succeeded(tookAll = true): Promise<void> {
    await ended;
    signal.throwIfAborted();
    const [code, unread] = status.trim().split(/\s+/);
    done = tookAll && code === '0' && unread === '0';
    if (done) return;
    // The command is gone, and its messages end only when the shell around it is let go too.
    if (!input.writableEnded) input.end();
    control.write('\n');
    await Promise.race([saidAll, new Promise((resolve) => setTimeout(resolve, MESSAGE_WAIT_MS).unref())]);
    const how = !code
      ? 'was killed'
      : code === '0'
        ? 'ended before it had read all of the file'
        : `exited with ${code}`;
    const words = said.trim() && `: ${said.trim()}`;
    throw new Fault('invalid', printable(`The command "${clip(command.display, 200)}" ${how}${words}`));
  }
  return { input, output, control, onEnd, succeeded, close };
}

/** The command's standard output. It throws after the last chunk unless the command exits with 0. */
export async function* readFromCommand(command: Command, folder: string, signal: AbortSignal): AsyncIterable<Buffer> {
  const piped = await startPiped('read', command, folder, signal);
  try {
    yield* piped.output;
    await piped.succeeded();
  } catch (error) {
    throw signal.aborted ? signal.reason : error;
  } finally {
    await piped.close();
  }
}

/** Resolves when the command has read everything and exited with 0. If `chunks` throws, the command is killed. */
export async function writeToCommand(
  command: Command,
  chunks: AsyncIterable<Buffer>,
  folder: string,
  signal: AbortSignal,
): Promise<void> {
  const piped = await startPiped('write', command, folder, signal);
  const { input, control } = piped;
  try {
    for await (const chunk of chunks) {
      // A write that waits is let go when the command ends, or its streams are destroyed.
      const taken = await new Promise((resolve) => {
        piped.onEnd(() => resolve(false));
        input.write(chunk, (error) => resolve(!error));
      });
      if (!taken) return await piped.succeeded(false);
    }
    input.end();
    control.write('\n');
    await piped.succeeded();
  } finally {
    await piped.close();
  }
}
