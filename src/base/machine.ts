import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { errorCode } from './fault.ts';
import { system } from './system.ts';

/** Programs with the same one can see each other's process ids. */
export function machineId(): string {
  try {
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    return `${boot} ${readlinkSync('/proc/self/ns/pid')}`;
  } catch {
    return [hostname(), system.bootId()].filter(Boolean).join(' ');
  }
}

let kernel: string | undefined;

/** Programs with the same one, containers too, mean the same file by a device and an inode. */
export function kernelId(): string {
  kernel ??= machineId().split(' ')[0] as string;
  return kernel;
}

export function processLives(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return errorCode(error) !== 'ESRCH';
  }
}
