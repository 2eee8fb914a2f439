import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { Fault, formatProblem, messageOf, ProblemsError } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import { startLoop } from '../base/loop.ts';
import { type Noticing, noticeChanges } from '../base/notice-changes.ts';
import type { Config } from '../config/config.ts';
import { loadConfig } from '../config/load.ts';
import type { Settings } from '../model/settings.ts';
import type { NewEvent } from '../model/work.ts';
import { isBeingWritten, isConfigurationFile, stampFiles } from './saved-files.ts';

const POLL_MS = 500;
/** While saves are noticed, looking is only for what gives no event: a swapped link, or a change from another host. */
const IDLE_POLL_MS = 3000;
/** A save is read only when it has stood this long. Half a rules file can be valid, and would misroute files. */
const SETTLE_MS = 300;
/** The cure for a refused change may lie in a file that no good configuration has named yet. */
const RECHECK_REFUSED_MS = 3000;
/** File times come from a coarse clock, so a save can look a little older than a read that it followed. */
const FILE_CLOCK_LAG_MS = 20;
const REFUSED = 'The changed configuration is refused, and the old one stays.';

interface ReloadOptions {
  config: Config;
  log: Log;
  apply(config: Config): Promise<void>;
  raise(event: NewEvent): void;
  /** When `config` began to be read; by default, when the program started. A save since then is loaded. */
  readAt?: number;
}

export interface Reloads {
  /** Gives the reason if the configuration is refused. */
  reload(): Promise<string | undefined>;
  stop(): void;
}

/** Loads the configuration again when one of its files is saved, and at `reload()`. A bad one changes nothing. */
export function watchConfig(options: ReloadOptions): Reloads {
  const { log, apply, raise, readAt = performance.timeOrigin } = options;
  let { config } = options;
  let loaded: string | undefined;
  let previous = { stamp: '', since: 0 };
  let refused: { cause: string; at: number } | undefined;
  let awaited: string | undefined;
  const askers: ((refusal: string | undefined) => void)[] = [];
  let stopped = false;

  async function pass(): Promise<number | undefined> {
    const { stamp, changedAt, files } = await stampFiles(config.files);
    loaded ??= changedAt > readAt - FILE_CLOCK_LAG_MS && changedAt <= Date.now() ? '' : stamp;
    if (stamp !== previous.stamp) previous = { stamp, since: performance.now() };
    const settlesIn = previous.since + SETTLE_MS - performance.now();
    const asked = askers.length > 0;
    const changed = stamp !== loaded;
    if (changed && settlesIn > 0 && !asked) return settlesIn;
    const recheck = refused !== undefined && Date.now() - refused.at > RECHECK_REFUSED_MS;
    const unfinished = !asked && (changed || recheck) ? files.find(isBeingWritten) : undefined;
    if (unfinished !== undefined && unfinished !== awaited) {
      log.info({ file: unfinished }, `${unfinished} is still open for writing; it is loaded when it is closed.`);
    }
    awaited = unfinished;
    if (asked || ((changed || recheck) && unfinished === undefined)) await load(stamp);
    return noticing.works && stamp === loaded && askers.length === 0 ? IDLE_POLL_MS : POLL_MS;
  }

  async function load(stamp: string): Promise<void> {
    const asking = askers.splice(0);
    const wasAsked = asking.length > 0;
    const startedAt = Date.now();
    try {
      await refuseEmpty(config.settings.file);
      const next = await loadConfig(config.settings.file);
      const after = await stampFiles(next.files);
      // File times may be another host's, so the stamp is compared too.
      const savedMeanwhile =
        (await stampFiles(config.files)).stamp !== stamp ||
        (after.changedAt > startedAt - FILE_CLOCK_LAG_MS && after.changedAt <= Date.now());
      if (savedMeanwhile) askers.push(...asking.splice(0));
      if (stopped || savedMeanwhile) return;
      await adopt(next);
      if (refused) raise(acceptance(config.settings));
      loaded = after.stamp;
      refused = undefined;
    } catch (error) {
      const cause = messageOf(error);
      const isNews = wasAsked || stamp !== loaded || cause !== refused?.cause;
      if (isNews && !stopped) raise(rejection(error, config.settings, wasAsked ? undefined : stamp));
      loaded = stamp;
      refused = { cause, at: Date.now() };
    }
    for (const answer of asking) answer(refused && `${REFUSED}\n${refused.cause}`);
  }

  async function adopt(next: Config): Promise<void> {
    const { settings, kept } = keepStartSettings(config.settings, next.settings);
    await apply({ ...next, settings });
    const hasOtherFiles = !isDeepStrictEqual(config.files, next.files);
    config = { ...next, settings };
    if (hasOtherFiles && !stopped) {
      noticing.stop();
      noticing = notice();
    }
    for (const warning of next.warnings) log.warn({}, formatProblem({ ...warning, excerpt: undefined }));
    for (const key of kept)
      log.warn({ key }, `The change to "${key}" needs a restart; until then the old value stays.`);
    log.info({ file: settings.file }, `Reloaded the configuration from ${settings.file}`);
  }

  const loop = startLoop(POLL_MS, pass, (error) => log.error({}, `Cannot reload: ${messageOf(error)}`));
  const notice = (): Noticing => noticeChanges(config.files, loop.wake, isConfigurationFile);
  let noticing = notice();
  return {
    reload: () =>
      new Promise((resolve) => {
        askers.push(resolve);
        loop.wake();
      }),
    stop() {
      stopped = true;
      noticing.stop();
      void loop.stop();
    },
  };
}

/** An empty configuration is valid, but here it is what a failed save leaves, and it would end all watching. */
async function refuseEmpty(file: string): Promise<void> {
  const stats = await stat(file).catch(() => undefined);
  if (stats?.size === 0) throw new Fault('invalid', `${file} is empty. Was the disk full when it was saved?`);
}

/** With the files' `stamp`, several dropgates that see the same bad save raise one event. */
function rejection(error: unknown, { file, node }: Settings, stamp: string | undefined): NewEvent {
  const causes = error instanceof ProblemsError ? error.problems.map(formatProblem) : [messageOf(error)];
  const contents = [REFUSED, ...causes].join('\n');
  const key = stamp && `config:${node}:${createHash('sha256').update(stamp).update(contents).digest('hex')}`;
  return { title: 'ConfigRejected', contents, fields: { file, node }, source: 'dropgate', fault: true, key };
}

function acceptance({ file, node }: Settings): NewEvent {
  const contents = 'The configuration is sound again, and has been loaded.';
  return { title: 'ConfigAccepted', contents, fields: { file, node }, source: 'dropgate' };
}

function keepStartSettings(running: Settings, next: Settings): { settings: Settings; kept: string[] } {
  const fixed = ({ state, store, core, node, api }: Settings): Record<string, unknown> => ({
    state,
    store,
    core,
    node,
    'api.tls': api.tls,
  });
  const [before, after] = [fixed(running), fixed(next)];
  const kept = Object.keys(before).filter((key) => !isDeepStrictEqual(before[key], after[key]));
  // The new address may be safe only with the new TLS.
  if (kept.includes('api.tls') && !isDeepStrictEqual(running.listen, next.listen)) kept.push('listen');
  const { state, store, core, node } = running;
  const settings: Settings = {
    ...next,
    ...{ state, store, core, node },
    listen: kept.includes('listen') ? running.listen : next.listen,
    api: { ...next.api, tls: running.api.tls },
    // The state folder that is still in use must stay out of the watches.
    watch: next.watch.map((watch) =>
      next.state === state ? watch : { ...watch, excluded: [...watch.excluded, ...excludedIn(running, watch.name)] },
    ),
    secrets: [...new Set([...running.secrets, ...next.secrets])],
  };
  return { settings, kept };
}

function excludedIn({ watch }: Settings, name: string): string[] {
  return watch.find((candidate) => candidate.name === name)?.excluded ?? [];
}
