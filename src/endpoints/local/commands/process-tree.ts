import { readdirSync, readFileSync } from 'node:fs';
import { uptime } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

/** Every child inherits this variable, so one that leaves its session and loses its parent can still be found. */
export const MARK_VARIABLE = 'DROPGATE_COMMAND_ID';
const GRACE_MS = 3000;

/** The shell that leads a command's session. It is stored: after a restart its pid alone could be anybody's. */
export interface Leader {
  pid: number;
  mark: string;
  /** Linux: the boot's id. Elsewhere: its time in seconds. */
  boot: string | number;
  /** When it started. Linux: in clock ticks since boot. Windows: in milliseconds. */
  born?: number;
}

interface Running {
  pid: number;
  parent: number;
  session: number;
  born: number;
}

function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}

/** Undefined also for a zombie, which lingers for ever in a container that has no init. */
function running(pid: number): Running | undefined {
  const stat = readProc(`${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  if (stat === '' || fields[0] === 'Z' || fields[0] === 'X') return undefined;
  return { pid, parent: Number(fields[1]), session: Number(fields[3]), born: Number(fields[19]) };
}

const thisBoot = (): Leader['boot'] => readProc('sys/kernel/random/boot_id').trim() || Date.now() / 1000 - uptime();

function isFromThisBoot({ boot }: Leader): boolean {
  const now = thisBoot();
  return typeof boot === 'number' && typeof now === 'number' ? Math.abs(boot - now) < 30 : boot === now;
}

function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

export function leaderOf(pid: number, mark: string): Leader {
  return { pid, mark, boot: thisBoot(), born: running(pid)?.born };
}

export function isAlive(leader: Leader): boolean {
  if (!isFromThisBoot(leader)) return false;
  return leader.born === undefined ? send(leader.pid, 0) : running(leader.pid)?.born === leader.born;
}

/** Asks a command and all that it started to end, and kills what is left after a grace. */
export async function endTree(leader: Leader): Promise<void> {
  const members = membersOf(leader);
  for (const pid of members()) send(pid, 'SIGTERM');
  await whileAnyLive(members, GRACE_MS, () => {});
  await killAll(members);
}

export function killTree(leader: Leader): Promise<void> {
  return killAll(membersOf(leader));
}

/** It gives up in the end: one that is stuck in the kernel, or is another user's, must not hold up a cancel. */
function killAll(members: () => number[]): Promise<void> {
  return whileAnyLive(members, 10_000, (left) => {
    // All are stopped first, so that none gets to act on the death of another.
    for (const signal of ['SIGSTOP', 'SIGKILL'] as const) for (const pid of left) send(pid, signal);
  });
}

async function whileAnyLive(members: () => number[], mostMs: number, act: (left: number[]) => void): Promise<void> {
  const deadline = performance.now() + mostMs;
  for (let pause = 5; performance.now() < deadline; pause = Math.min(pause * 2, 100)) {
    const left = members();
    if (left.length === 0) return;
    act(left);
    await sleep(pause);
  }
}

/** Gives a function that lists what is alive of a command. Without /proc that is its process group. */
function membersOf(leader: Leader): () => number[] {
  if (!isFromThisBoot(leader)) return () => [];
  if (leader.born !== undefined) return familyOf(leader, leader.born);
  return () => (send(-leader.pid, 0) ? [-leader.pid] : []);
}

/** Oldest first, so that a shell ends before it can go on to its next command. */
function familyOf(leader: Leader, since: number): () => number[] {
  const known = new Map([[leader.pid, since]]);
  return () => {
    const candidates = readdirSync('/proc')
      .flatMap((name) => (/^\d+$/.test(name) && running(Number(name))) || [])
      .filter(({ born }) => born >= since)
      .sort((a, b) => a.born - b.born || a.pid - b.pid);
    const family = new Set<number>();
    // A session's number is not given out again while one of its members lives.
    const ownsSession = candidates.some(({ pid, born, session }) => session === leader.pid && known.get(pid) === born);
    for (const { pid, parent, session, born } of candidates) {
      const isMember =
        known.get(pid) === born ||
        family.has(parent) ||
        (ownsSession && session === leader.pid) ||
        readProc(`${pid}/environ`).includes(`${MARK_VARIABLE}=${leader.mark}`);
      if (!isMember) continue;
      family.add(pid);
      known.set(pid, born);
    }
    return [...family];
  };
}
