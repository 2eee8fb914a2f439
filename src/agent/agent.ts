import { isDeepStrictEqual } from 'node:util';
import type { ExpectStatus, WatchStatus } from '../api/types.ts';
import { messageOf } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import type { Config } from '../config/config.ts';
import type { Gatekeeper } from '../core/gatekeeper.ts';
import type { WatchLeases } from '../core/watch-leases.ts';
import type { Entry } from '../endpoints/endpoint.ts';
import type { Settings } from '../model/settings.ts';
import type { RuleBook } from '../rules/rule-book.ts';
import { type AgentContext, keyOf } from './context.ts';
import { Outbox } from './outbox.ts';
import type { Sources } from './sources.ts';
import { within } from './time.ts';
import { detectLostEvents } from './watching/lost-events.ts';
import { Watch } from './watching/watch.ts';

/** How long `drained` waits, beyond settling, for an open writer or an absent gatekeeper. */
const PATIENCE_MS = 10_000;
/** An open writer has been waited for already. */
const SECOND_PATIENCE_MS = 2000;
/** A hung mount or a slow partner must not keep the rest from starting. */
const READY_MS = 5000;

export interface AgentOptions {
  settings: Settings;
  rules: RuleBook;
  schedules: Config['schedules'];
  gatekeeper: Gatekeeper;
  leases?: WatchLeases;
  listPartner(partner: string, folder: string): Promise<Entry[]>;
  log: Log;
  /** Look at everything once, and wait for no events. */
  once: boolean;
}

export interface Agent {
  /** From now on no file is missed: each watch is watching, or waiting for its folder. */
  ready: Promise<void>;
  /** For `once`: all that was there is submitted, but for what the sentences in `left` name. */
  drained(patienceMs?: number): Promise<{ left: string[] }>;
  /** For `once`, after the work has ended: scans each watch for what that work has put there. */
  lookAgain(): Promise<{ left: string[]; foundMore: boolean }>;
  update(settings: Settings, rules: RuleBook, schedules: Config['schedules']): Promise<void>;
  status(): { watches: WatchStatus[]; expects: ExpectStatus[]; problems: string[] };
  stop(): Promise<void>;
}

export function startAgent(options: AgentOptions): Agent {
  const { gatekeeper, listPartner, log, once } = options;
  const stopping = new AbortController();
  const outbox = new Outbox(stopping.signal);
  const reported = new Set<string>();
  const { node } = options.settings;
  let { partners } = options.settings;
  const context: AgentContext = {
    node,
    rules: options.rules,
    gatekeeper,
    outbox,
    log,
    once,
    listPartner,
    onError,
    leases: options.leases,
    urlOf: (partner) => partners[partner]?.url,
    hoursOf: (partner) => partners[partner]?.hours,
  };
  const losses = detectLostEvents(() => {
    for (const watch of watches) watch.scanSoon();
  });
  let watches = options.settings.watch.map((settings) => new Watch(settings, context, losses.countEvent));
  let isStopped = false;
  let sources: Sources | undefined;
  let updating = updateSources(options.settings, options.schedules);

  function onError(error: unknown): void {
    const contents = (error instanceof Error && error.stack) || messageOf(error);
    if (reported.has(contents) || reported.size >= 100) return;
    reported.add(contents);
    const key = keyOf('agent-error', node, process.pid, Date.now(), contents);
    outbox.post(() => gatekeeper.raise([{ title: 'AgentError', contents, source: 'dropgate', fault: true, key }]));
  }

  const parts = (): Pick<Watch, 'ready' | 'stop'>[] => [...watches, ...(sources?.running ?? [])];
  const allReady = (): Promise<void> => within(READY_MS, Promise.all(parts().map(({ ready }) => ready))).then(() => {});

  async function updateSources(settings: Settings, schedules: Config['schedules']): Promise<void> {
    const { follow, journal, expect } = settings;
    if (!sources && [follow, journal, expect, schedules].every((list) => list.length === 0)) return;
    const { Sources } = await import('./sources.ts');
    sources ??= new Sources(context, (name) => watches.find((watch) => watch.settings.name === name));
    await sources.update(settings, schedules);
  }

  async function update(settings: Settings, rules: RuleBook, schedules: Config['schedules']): Promise<void> {
    if (isStopped) return;
    const kept = watches.filter((watch) => settings.watch.some((next) => isDeepStrictEqual(next, watch.settings)));
    // First, so that no watch with an old `excluded` meets what the new rules write.
    await Promise.all(watches.filter((watch) => !kept.includes(watch)).map((watch) => watch.stop()));
    if (isStopped) return;
    context.rules = rules;
    partners = settings.partners;
    for (const watch of kept) watch.rulesChanged();
    watches = settings.watch.map(
      (next) => kept.find((watch) => watch.settings.name === next.name) ?? new Watch(next, context, losses.countEvent),
    );
    await updateSources(settings, schedules);
    if (!isStopped) await allReady();
  }

  async function drained(patienceMs = PATIENCE_MS): Promise<{ left: string[] }> {
    await updating;
    const left: string[] = [];
    // Watches first: an expected file may be among what they find.
    for (const group of [watches, sources?.running ?? []]) {
      left.push(...(await Promise.all(group.map((part) => part.drained(patienceMs)))).flat());
    }
    await within(patienceMs, outbox.idle());
    if (outbox.problem) left.push(`Events could not be stored. ${outbox.problem}`);
    return { left };
  }

  return {
    ready: updating.then(allReady),
    drained,
    async lookAgain() {
      const count = (): number => watches.reduce((sum, watch) => sum + watch.accepted, 0);
      const before = count();
      for (const watch of watches) watch.scanAgain();
      return { ...(await drained(SECOND_PATIENCE_MS)), foundMore: count() > before };
    },
    update(settings, rules, schedules) {
      updating = updating.catch(() => {}).then(() => update(settings, rules, schedules));
      return updating;
    },
    status: () => ({
      watches: watches.filter((watch) => !watch.standsBy).map((watch) => watch.status()),
      expects: sources?.expects() ?? [],
      problems: [
        ...(outbox.problem ? [`Events wait for the gatekeeper. ${outbox.problem}`] : []),
        ...(sources?.running.flatMap(({ problem }) => problem ?? []) ?? []),
      ],
    }),
    async stop() {
      isStopped = true;
      losses.stop();
      const stopAll = (): Promise<unknown> => Promise.all(parts().map((part) => part.stop()));
      // An update that is under way may start more.
      await Promise.all([stopAll(), updating.then(stopAll, stopAll)]);
      if (!outbox.problem) await within(1000, outbox.idle());
      stopping.abort();
    },
  };
}
