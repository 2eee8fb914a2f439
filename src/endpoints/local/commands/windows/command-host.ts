// A program of its own, which leads one command on Windows and may outlive the agent. `Duty` says what it does.
import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, closeSync, openSync, read, readFileSync, rmSync, writeFile, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { promisify } from 'node:util';
import { messageOf } from '../../../../base/fault.ts';
import { declare, windowsFault } from '../../../../base/windows-calls.ts';
import { HEAD_BYTES, TAIL_BYTES } from '../kept-output.ts';
import { enterJob } from './jobs.ts';
import type { Order } from './launcher.ts';

const CANNOT_START = 126;
const CONTROL = 3;
const TAIL_EVERY_MS = 200;

const pipes = declare('kernel32.dll', {
  create: 'int __stdcall CreatePipe(_Out_ intptr_t *, _Out_ intptr_t *, void *, uint32)',
});
const node = declare(process.execPath, { descriptorOf: 'int uv_open_osfhandle(intptr_t)' });

const { duty, mark, program, args, isLine } = JSON.parse(process.env.DROPGATE_ORDER ?? '') as Order;
delete process.env.DROPGATE_ORDER;
const job = enterJob(mark);

/** A pipe whose two ends stay in hand, which those that Node makes for a child do not. */
function createPipe(): [reading: number, writing: number] {
  const [reading, writing] = [[0], [0]];
  if (!pipes().create(reading, writing, null, 64 * 1024)) throw windowsFault('make a pipe');
  return [node().descriptorOf(reading[0]), node().descriptorOf(writing[0])];
}

async function readSome(fd: number, most: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(most);
  return buffer.subarray(0, (await promisify(read)(fd, buffer, 0, most, null)).bytesRead);
}

async function run(stdio: StdioOptions, messages: number): Promise<number> {
  try {
    const child: ChildProcess = spawn(program, args, { stdio, windowsHide: true, windowsVerbatimArguments: isLine });
    return ((await once(child, 'exit'))[0] ?? 1) >>> 0;
  } catch (error) {
    writeSync(messages, `Cannot start ${program}: ${messageOf(error)}\n`);
    return CANNOT_START;
  }
}

/** False if the agent died first. */
function isToldToGo(stream: NodeJS.ReadableStream): Promise<boolean> {
  return new Promise((resolve) => {
    stream.once('data', () => resolve(true));
    for (const event of ['end', 'error']) stream.on(event, () => resolve(false));
  });
}

async function keepOutput(from: number, path: string): Promise<void> {
  let file: number | undefined;
  let head = 0;
  let tail: Buffer = Buffer.alloc(0);
  let due: NodeJS.Timeout | undefined;
  const write = (bytes: Buffer): void => {
    try {
      file ??= openSync(path, 'w');
      writeSync(file, bytes, 0, bytes.length, head);
    } catch {
      // A full disk must not stop the command.
    }
  };
  // As it goes, since a command that is ended gets no time for last words.
  const writeTail = (): void => {
    clearTimeout(due);
    due = undefined;
    write(tail);
  };
  for (let bytes = await readSome(from, 65_536); bytes.length > 0; bytes = await readSome(from, 65_536)) {
    const first = bytes.subarray(0, HEAD_BYTES - head);
    if (first.length > 0) write(first);
    head += first.length;
    tail = Buffer.concat([tail, bytes.subarray(first.length)]).subarray(-TAIL_BYTES - 1);
    due ??= setTimeout(writeTail, TAIL_EVERY_MS);
  }
  writeTail();
}

async function record(base: string): Promise<void> {
  if (!(await isToldToGo(process.stdin))) {
    if (Number.parseInt(readFileSync(`${base}.run`, 'utf8'), 10) === process.pid) rmSync(`${base}.run`);
    return;
  }
  const [reading, writing] = createPipe();
  const kept = keepOutput(reading, `${base}.out`);
  const code = await run(['ignore', writing, writing], writing);
  closeSync(writing);
  appendFileSync(`${base}.run`, `exit ${code}\n`);
  await kept;
}

async function feed(): Promise<void> {
  const [reading, writing] = createPipe();
  const control = new Socket({ fd: CONTROL, readable: true, writable: true });
  const isWhole = isToldToGo(control).then((whole) => whole || job.kill());
  const passOn = async (): Promise<void> => {
    for await (const chunk of process.stdin) await promisify(writeFile)(writing, chunk);
    if (await isWhole) closeSync(writing);
  };
  passOn().catch(job.kill);
  const code = await run([reading, 2, 2], 2);
  const unread = (await readSome(reading, 1)).length;
  await new Promise((resolve) => control.write(`${code} ${unread}\n`, resolve));
  // A write into the pipe may hang for good, and would keep this program from ending.
  if (unread > 0) job.kill();
}

async function main(): Promise<void> {
  if (duty.kind === 'record') await record(duty.base);
  else if (duty.kind === 'write') await feed();
  else writeSync(CONTROL, `${await run(['ignore', 1, 2], 2)} 0\n`);
  // What the command has left running on purpose goes on.
  job.release();
  process.exit(0);
}

void main();
