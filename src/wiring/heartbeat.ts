import { messageOf } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import { startLoop } from '../base/loop.ts';
import type { HeartbeatSettings } from '../model/settings.ts';

const UNSET_POLL_MS = 60_000;
/** One lost call should not use up the monitor's patience. */
const AGAIN_MS = 10_000;

interface HeartbeatOptions {
  settings: () => HeartbeatSettings | undefined;
  /** Why dropgate cannot work now, if it cannot. */
  check(): Promise<string | undefined>;
  log: Log;
}

/** Calls the outside monitor once, if there is one and all is well. Gives what kept it from doing so. */
export async function beat({ settings, check }: HeartbeatOptions): Promise<string | undefined> {
  const heartbeat = settings();
  if (!heartbeat) return undefined;
  const problem = await check();
  if (problem !== undefined) return `No heartbeat is sent. ${problem}`;
  const { ping } = await import('../notify/ping.ts');
  const failed = (error: unknown): string =>
    `Cannot send the heartbeat to ${new URL(heartbeat.url).origin}: ${messageOf(error)}`;
  return ping(heartbeat).then(() => undefined, failed);
}

/** The monitor raises the alarm when the calls stop, so here a failure is only logged. */
export function startHeartbeat(options: HeartbeatOptions): { wake(): void; stop(): void } {
  const { settings, log } = options;
  let told: string | undefined;
  let stopped = false;

  async function pass(): Promise<number> {
    const startedAt = performance.now();
    const problem = await beat(options);
    if (problem !== told && !stopped) log[problem ? 'warn' : 'info']({}, problem ?? 'The heartbeat is sent again');
    told = problem;
    const everyMs = settings()?.everyMs ?? UNSET_POLL_MS;
    return problem ? Math.min(everyMs, AGAIN_MS) : Math.max(0, startedAt + everyMs - performance.now());
  }

  const loop = startLoop(AGAIN_MS, pass, (error) => log.error({}, `Cannot send the heartbeat: ${messageOf(error)}`));
  return {
    wake: loop.wake,
    stop() {
      stopped = true;
      void loop.stop();
    },
  };
}
