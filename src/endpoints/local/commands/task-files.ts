import { appendFile, mkdir, open, readFile, rm } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { errorCode, systemFault } from '../../../base/fault.ts';
import { system } from '../../../base/system.ts';
import type { Command } from '../../../language/program.ts';
import { cannotSync } from '../sync-group.ts';
import { HEAD_BYTES, TAIL_BYTES } from './kept-output.ts';
import { launcher, type Started } from './launcher.ts';
import type { Leader } from './process-tree.ts';

// A command outlives the agent, so all that is known of it is in two files: BASE.run holds a line on who runs it
// and then a line on how it ended, and BASE.out holds the start and the end of its output.

export const tasksIn = (state: string): string => resolve(state, 'tasks');

export interface TaskRecord {
  leader: Leader;
  startedAt: number;
  /** The first that was written counts: an exit status, or the reason why dropgate ended it. */
  ending?: number | 'timed-out' | 'stopped';
}

async function readIfThere(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return Buffer.alloc(0);
    throw systemFault(error, `read ${path}`);
  }
}

/** Undefined if the command was never let go. */
export async function readRecord(base: string): Promise<TaskRecord | undefined> {
  const text = (await readIfThere(`${base}.run`)).toString();
  const [, start, code, reason] = /^\d+ (\{.*\})\n(?:exit (\d+)\n|(timed-out|stopped)\n)?/.exec(text) ?? [];
  if (start === undefined) return undefined;
  return { ...JSON.parse(start), ending: code === undefined ? reason : Number(code) };
}

export async function recordEnding(base: string, ending: 'timed-out' | 'stopped'): Promise<void> {
  // A full disk must not keep a command from being ended.
  await appendFile(`${base}.run`, `${ending}\n`).catch(() => {});
}

export async function readOutput(base: string): Promise<string> {
  const bytes = await readIfThere(`${base}.out`);
  const text =
    bytes.length <= HEAD_BYTES + TAIL_BYTES
      ? bytes.toString()
      : `${bytes.subarray(0, HEAD_BYTES)}\n[... output left out ...]\n${bytes.subarray(-TAIL_BYTES)}`;
  // PostgreSQL cannot store a NUL.
  return text.replaceAll('\0', '\ufffd');
}

export async function removeFiles(base: string): Promise<void> {
  await rm(`${base}.out`, { force: true });
  await rm(`${base}.run`, { force: true });
}

/** Starts a command afresh. It cannot begin before its record would survive a power cut. */
export async function startRecorded(base: string, command: Command, folder: string): Promise<Started & TaskRecord> {
  const cannotRecord = (error: unknown): never => {
    throw systemFault(error, `record a command in ${dirname(base)}`);
  };
  await mkdir(dirname(base), { recursive: true, mode: 0o700 }).catch(cannotRecord);
  await removeFiles(base).catch(cannotRecord);
  const { child, leader } = await launcher.start({ kind: 'record', base }, command, folder, [
    'pipe',
    'ignore',
    'ignore',
  ]);
  const startedAt = Date.now();
  try {
    await synced(`${base}.run`, 'wx', `${leader.pid} ${JSON.stringify({ leader, startedAt })}\n`);
    await synced(dirname(base), system.folderFlags).catch((error) => cannotSync(error) || Promise.reject(error));
    child.stdin?.write('\n');
  } catch (error) {
    cannotRecord(error);
  } finally {
    child.stdin?.end();
    child.unref();
  }
  return { child, leader, startedAt };
}

async function synced(path: string, flags: string | number, text?: string): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    if (text !== undefined) await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}
