import { access } from 'node:fs/promises';
import { hostname } from 'node:os';
import { type Agent, startAgent } from '../agent/agent.ts';
import { formatProblem, messageOf } from '../base/fault.ts';
import { pause } from '../base/loop.ts';
import { version } from '../base/version.ts';
import type { Config } from '../config/config.ts';
import { loadConfig } from '../config/load.ts';
import type { Shutdown } from '../core/scheduler.ts';
import { createLog } from '../log/create-log.ts';
import type { Output } from '../log/standard-output.ts';
import type { Settings } from '../model/settings.ts';
import { formatLocation } from '../model/work.ts';
import type { CoreSide, CoreSideOptions } from './core-side.ts';
import { errorReports } from './error-reports.ts';
import { eventLine } from './event-line.ts';
import { beat, startHeartbeat } from './heartbeat.ts';
import { raiseInterruptedJobs } from './interrupted-jobs.ts';
import { startMonitors } from './monitors.ts';
import { startPauseAlarm } from './pause-alarm.ts';
import { type Reloads, watchConfig } from './reload.ts';

/** At a stop, a mount or a store that hangs is given up on after this long. */
const GIVE_UP_MS = 10_000;

export interface RunOptions {
  configFile: string;
  /** Handle what is there, and end. */
  once?: boolean;
  verbose?: boolean;
  output?: Output;
  /** Its store is away at the start, and it waits for it. */
  onWaiting?(cause: string): void;
}

export interface Running {
  /** Resolves when it is watching, or has been stopped. Rejects if it cannot start. */
  ready: Promise<void>;
  /** With `once`, `trouble` says what failed or is left. */
  ended: Promise<{ trouble: string[] }>;
  /** Gives the reason if the configuration is refused. */
  reload(): Promise<string | undefined>;
  /** Why it cannot work now, if it cannot. It never resolves if the store or Node's file threads hang. */
  check(): Promise<string | undefined>;
  /** It may be called again with a harsher mode. */
  stop(shutdown: Shutdown): void;
  signInLink(): Promise<string | undefined>;
  /** For an error that nothing else has caught. */
  report(error: unknown): void;
}

/** Wires the parts together: configuration, log, core and agent. Throws if the configuration is wrong. */
export async function runDropgate(options: RunOptions): Promise<Running> {
  const { configFile, once = false, verbose = false, output, onWaiting } = options;
  const startedAt = Date.now();
  let config = await loadConfig(configFile);
  const settings = (): Settings => config.settings;
  const log = await createLog({ settings, verbose, output });
  for (const warning of config.warnings) log.warn({}, formatProblem({ ...warning, excerpt: undefined }));

  const stopping = new AbortController();
  const givingUp = new AbortController();
  let shutdown: Shutdown = 'gently';
  let core: CoreSide | undefined;
  let agent: Agent | undefined;
  let reloads: Reloads | undefined;
  let heartbeat: ReturnType<typeof startHeartbeat> | undefined;
  let watching = false;
  const beating = { settings: () => settings().heartbeat, check, log };
  const events = eventLine(() => core?.gatekeeper);
  const errors = errorReports(log, events.raise);
  const onError = (error: unknown): void => errors.report(error);

  function stop(mode: Shutdown): void {
    const again = stopping.signal.aborted;
    shutdown = mode;
    stopping.abort();
    if (again) core?.finishWork(mode).catch(onError);
    if (mode !== 'now' && mode !== 'gently') return;
    let waited = core?.runsCommands();
    const patience = setInterval(() => {
      if (mode === 'now' || !waited) givingUp.abort();
      waited = core?.runsCommands();
    }, GIVE_UP_MS).unref();
    givingUp.signal.addEventListener('abort', () => clearInterval(patience));
  }

  async function check(): Promise<string | undefined> {
    if (!core || !watching || stopping.signal.aborted) return 'It is starting or stopping.';
    try {
      await access(process.execPath).catch(() => {});
      await core.gatekeeper.readMark('health');
      return errors.problems()[0];
    } catch (error) {
      return messageOf(error);
    }
  }

  async function start(): Promise<void> {
    // Before there is a core, an error is logged only if it is waited out. Any other ends the start.
    const error: typeof log.error = (fields, message) => {
      log.error(fields, message);
      if (!core) onWaiting?.(message);
    };
    const given: CoreSideOptions = {
      ...{ log: { ...log, error }, errors, once, stopping: stopping.signal, onStopRequest: stop },
      config: () => config,
      isReady: () => watching && !stopping.signal.aborted && errors.problems().length === 0,
      reload: () => void reloads?.reload(),
      report() {
        const { watches = [], expects = [], problems = [] } = agent?.status() ?? {};
        const self = { node: settings().node, host: hostname(), pid: process.pid, version, startedAt };
        return { ...self, watches, expects, problems: [...errors.problems(), ...problems] };
      },
    };
    const remote = settings().core;
    core = remote
      ? (await import('./remote-core.ts')).reachRemoteCore(remote, given)
      : await (await import('./local-core.ts')).hostCore(given);
    if (stopping.signal.aborted) return;
    const { gatekeeper, leases, listPartner } = core;
    agent = startAgent({ ...config, gatekeeper, leases, listPartner, log, once });
    if (!once) reloads = watchConfig({ config, log, apply, raise: events.raise, readAt: startedAt });
    await agent.ready;
    watching = true;
    const jobsTold = raiseInterruptedJobs(settings(), gatekeeper).catch(onError);
    if (once) return jobsTold;
    heartbeat = startHeartbeat(beating);
    await core.announce();
    const folders = settings().watch.map(({ location }) => formatLocation(location));
    const hint = folders.length > 0 ? ` Drop a file into ${folders.slice(0, 3).join(' or ')}` : '';
    log.info({ version, watches: folders }, `dropgate is ready.${hint}`);
  }

  async function apply(next: Config): Promise<void> {
    const isNewMonitor = JSON.stringify(next.settings.heartbeat) !== JSON.stringify(settings().heartbeat);
    config = next;
    if (isNewMonitor) heartbeat?.wake();
    await agent?.update(next.settings, next.rules, next.schedules);
  }

  async function runToEnd(): Promise<{ trouble: string[] }> {
    const monitors = startMonitors({ settings, raise: events.raise, onError });
    const alarm = startPauseAlarm({ config: () => config, problems: errors.problems, log });
    const stopped = pause(Number.POSITIVE_INFINITY, stopping.signal);
    let trouble: string[] = [];
    try {
      await ready;
      if (once)
        trouble = (await Promise.race([monitors.keysChecked.then(drain), stopped])) ?? [
          'It was stopped before it had finished.',
        ];
      else while (!stopping.signal.aborted) await pause(Number.POSITIVE_INFINITY, stopping.signal);
      for (const sentence of trouble) log.warn({}, sentence);
      const unsent = once && trouble.length === 0 ? await beat(beating) : undefined;
      if (unsent) log.warn({}, unsent);
      if (!once) log.info({}, 'Stopping');
      return { trouble };
    } finally {
      stopping.abort();
      void monitors.stop();
      alarm.stop();
      await Promise.race([end(), pause(Number.POSITIVE_INFINITY, givingUp.signal)]);
      givingUp.abort();
      if (!once && watching) log.info({}, 'Stopped. The next start goes on from here');
      await log.close();
    }
  }

  async function drain(): Promise<string[]> {
    let { left = [] } = (await agent?.drained()) ?? {};
    let trouble = (await core?.drain()) ?? [];
    // One watch may feed another. No chain is longer than this, so a steady sender cannot keep the run going.
    for (let round = 1; agent && round < settings().watch.length; round++) {
      const again = await agent.lookAgain();
      left = again.left;
      if (!again.foundMore) break;
      trouble = (await core?.drain()) ?? [];
    }
    return [...left, ...trouble];
  }

  async function end(): Promise<void> {
    reloads?.stop();
    heartbeat?.stop();
    try {
      await Promise.all([agent?.stop(), events.stop(), core?.finishWork(shutdown)]);
      setTimeout(() => givingUp.abort(), GIVE_UP_MS).unref();
      await core?.close();
    } catch (error) {
      log.error({}, `Could not stop cleanly: ${messageOf(error)}`);
    }
  }

  const ready = start();
  const ended = runToEnd();
  ended.catch(() => {});
  return {
    ready,
    ended,
    stop,
    report: onError,
    check,
    reload: async () =>
      reloads ? reloads.reload() : 'It is still starting, and will load what has been saved by then.',
    signInLink: async () => core?.signInLink(),
  };
}
