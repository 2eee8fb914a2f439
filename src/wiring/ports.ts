import { isFault, messageOf } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import { pause, startLoop } from '../base/loop.ts';
import { machineId, processLives } from '../base/machine.ts';
import type { Address } from '../model/settings.ts';
import { readMark, writeMark } from '../store/marks.ts';
import { type MemberRow, memberRows } from '../store/members.ts';
import type { Store } from '../store/sql.ts';

const RETRY_MS = 500;
/** A dropgate that has just bound the port needs a moment to say so in the store. */
const SIBLING_WAIT_MS = 2500;

interface Listening {
  close(): Promise<void>;
}

interface PortOptions<Server> {
  store: Store;
  log: Log;
  address(): Address | undefined;
  /** Throws the Fault 'exists' when the port is taken. */
  listen(): Promise<Server>;
}

export interface SharedPort<Server> {
  server(): Server | undefined;
  problem(): string | undefined;
  close(): Promise<void>;
}

/**
 * A port that the dropgates of one store share on one host: whoever binds it serves, and the others take it over
 * when it is free. Throws if, at the start, any other program has it. It follows a reload that changes the address.
 */
export async function sharePort<Server extends Listening>(options: PortOptions<Server>): Promise<SharedPort<Server>> {
  const { store, log } = options;
  let bound: { server: Server; address: string; marked: boolean } | undefined;
  let problem: string | undefined;

  async function bind(): Promise<void> {
    const wanted = textOf(options.address());
    if (bound && bound.address !== wanted) {
      await bound.server.close();
      bound = undefined;
    }
    if (wanted === undefined) return;
    const key = markOf(wanted);
    try {
      bound ??= { server: await options.listen(), address: wanted, marked: false };
    } catch (error) {
      const holder = isFault(error, 'exists') ? await readMark(store, key) : undefined;
      if (holder === undefined || !processLives(Number(holder))) throw error;
      return;
    }
    if (bound.marked) return;
    const held = bound;
    // Not waited for: a store that is busy or full must not keep the port from being served.
    held.marked = true;
    writeMark(store, key, String(process.pid)).catch(() => {
      held.marked = false;
    });
  }

  for (const deadline = performance.now() + SIBLING_WAIT_MS; ; await pause(50)) {
    try {
      await bind();
      break;
    } catch (error) {
      if (!isFault(error, 'exists')) throw error;
      if (performance.now() <= deadline) continue;
      if (await siblingMayHold(store, options.address())) break;
      throw error;
    }
  }

  let failures = 0;
  const loop = startLoop(
    RETRY_MS,
    async () => {
      await bind();
      failures = 0;
      problem = undefined;
    },
    (error) => {
      if (++failures * RETRY_MS < SIBLING_WAIT_MS || problem === messageOf(error)) return;
      problem = messageOf(error);
      log.error({}, problem);
    },
  );
  return {
    server: () => bound?.server,
    problem: () => problem,
    async close() {
      await loop.stop();
      await bound?.server.close();
      bound = undefined;
    },
  };
}

const textOf = (address: Address | undefined): string | undefined => address && `${address.host}:${address.port}`;
const markOf = (address: string | undefined): string => `port:${machineId()}:${address}`;

/** One that has just taken the port over may have been paused before it could say so. */
async function siblingMayHold(store: Store, address: Address | undefined): Promise<boolean> {
  if ((await readMark(store, markOf(textOf(address)))) === undefined) return false;
  const isSibling = ({ machine, pid }: MemberRow): boolean =>
    machine === machineId() && pid !== process.pid && processLives(pid);
  return (await memberRows(store)).some(isSibling);
}
