import { setTimeout as sleep } from 'node:timers/promises';
import { declare, type Handle, kernel, windowsFault } from '../../../../base/windows-calls.ts';

// A job holds a program and all that it starts, however they detach or lose their parents.

const calls = declare('kernel32.dll', {
  createJob: 'intptr_t __stdcall CreateJobObjectW(void *, str16)',
  openJob: 'intptr_t __stdcall OpenJobObjectW(uint32, int, str16)',
  join: 'int __stdcall AssignProcessToJobObject(intptr_t, intptr_t)',
  setLimits: 'int __stdcall SetInformationJobObject(intptr_t, int, void *, uint32)',
  query: 'int __stdcall QueryInformationJobObject(intptr_t, int, void *, uint32, void *)',
  endJob: 'int __stdcall TerminateJobObject(intptr_t, uint32)',
  openProcess: 'intptr_t __stdcall OpenProcess(uint32, int, uint32)',
  wait: 'uint32 __stdcall WaitForSingleObject(intptr_t, uint32)',
  times: 'int __stdcall GetProcessTimes(intptr_t, void *, void *, void *, void *)',
});

const LIMITS = { kind: 9, bytes: 144, flagsAt: 16 };
const ACCOUNTS = { kind: 1, bytes: 48, activeAt: 40 };
const KILL_ON_CLOSE = 0x2000;
const QUERY_AND_END = 0xc;
const QUERY_AND_WAIT = 0x101000;
const STILL_RUNNING = 0x102;
const PATIENCE_MS = 10_000;

const nameOf = (mark: string): string => `Global\\dropgate-${mark}`;

function setFlags(job: Handle, flags: number): boolean {
  const limits = Buffer.alloc(LIMITS.bytes);
  limits.writeUInt32LE(flags, LIMITS.flagsAt);
  return calls().setLimits(job, LIMITS.kind, limits, limits.length) !== 0;
}

/** From now on all that this program starts dies with it, until `release`. */
export function enterJob(mark: string): { release(): void; kill(): void } {
  const job: Handle = calls().createJob(null, nameOf(mark));
  if (!job || !setFlags(job, KILL_ON_CLOSE) || !calls().join(job, kernel().thisProcess())) {
    throw windowsFault("keep a command's programs together");
  }
  return { release: () => void setFlags(job, 0), kill: () => void calls().endJob(job, 1) };
}

/** Resolves when none of them is left. A job that is gone is no error. */
export async function killJob(mark: string): Promise<void> {
  const job: Handle = calls().openJob(QUERY_AND_END, 0, nameOf(mark));
  if (!job) return;
  const accounts = Buffer.alloc(ACCOUNTS.bytes);
  const isActive = (): boolean =>
    calls().query(job, ACCOUNTS.kind, accounts, accounts.length, null) && accounts.readUInt32LE(ACCOUNTS.activeAt) > 0;
  calls().endJob(job, 1);
  for (const end = performance.now() + PATIENCE_MS; isActive() && performance.now() < end; ) await sleep(20);
  kernel().close(job);
}

/** When a running program started, in milliseconds. With its id, that tells it from any other, also after a reboot. */
export function birthOf(pid: number): number | undefined {
  const handle: Handle = calls().openProcess(QUERY_AND_WAIT, 0, pid);
  if (!handle) return undefined;
  const [born, unused] = [Buffer.alloc(8), Buffer.alloc(8)];
  const runs = calls().wait(handle, 0) === STILL_RUNNING && calls().times(handle, born, unused, unused, unused);
  kernel().close(handle);
  return runs ? Number(born.readBigUInt64LE() / 10_000n) : undefined;
}
