import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startAgent } from '../../src/agent/agent.ts';
import { Fault } from '../../src/base/fault.ts';
import { silentLog } from '../../src/base/log.ts';
import { loadConfig } from '../../src/config/load.ts';
import { scratch, writeTree } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

/**
 * A gatekeeper in memory, which a test can take away. With `away: 'answers'` each call takes effect and then
 * throws, as when a reply is lost.
 */
export function fakeCore() {
  const claims = new Map();
  const keys = new Set();
  const keyOf = (watch, { path, version }) => `${watch}/${path}/${version.size}:${version.mtime}:${version.ctime}`;
  const isNew = (key) => key === undefined || (!keys.has(key) && keys.add(key));
  const isProvisional = ({ decision }) => decision.kind === 'unmatched' || decision.kind === 'invalid';
  const core = {
    accepted: [],
    events: [],
    fired: [],
    marks: new Map(),
    away: false,
    failedCalls: 0,
    /** May give a result in place of the usual one. */
    answer: (_submission) => undefined,
    paths: () => core.accepted.map(({ path }) => path),
    titles: () => core.events.map(({ title }) => title),
    withdrawAll: () => claims.clear(),
    arrive: (watch, path) => core.accepted.push({ watch, path, time: Date.now() }),
    got: (path) =>
      until(
        () => core.accepted.find((one) => one.path === path),
        () => `${path} among ${core.paths()}`,
      ),
    raised: (title) =>
      until(
        () => core.events.find((one) => one.title === title),
        () => `${title} among ${core.titles()}`,
      ),
  };
  const calls = {
    claim: (submissions) =>
      submissions.map((submission) => {
        const answer = core.answer(submission);
        if (answer) return answer;
        const key = keyOf(submission.watch, submission);
        const before = claims.get(key);
        if (before && (!isProvisional(before) || isProvisional(submission))) return { outcome: 'already-claimed' };
        if (submission.onlyAsk) return { outcome: 'unclaimed' };
        claims.set(key, submission);
        return { outcome: 'accepted', number: core.accepted.push({ ...submission, time: Date.now() }) };
      }),
    claimed: (watch, files) =>
      files.map((file) => claims.has(keyOf(watch, file)) && !isProvisional(claims.get(keyOf(watch, file)))),
    raise(events, mark) {
      core.events.push(...events.filter(({ key }) => isNew(key)));
      if (mark) core.marks.set(mark.key, mark.value);
    },
    fire(schedule, key, action, mark) {
      if (isNew(key)) core.fired.push({ schedule, action, time: Date.now() });
      core.marks.set(mark.key, mark.value);
    },
    readMark: (key) => core.marks.get(key),
    arrivals: (watch, from, to, after = 0) =>
      core.accepted
        .map((one, index) => ({ ...one, number: index + 1 }))
        .filter((one) => one.watch === watch && one.time >= from && one.time <= to && one.number > after)
        .slice(0, 2),
  };
  const guarded =
    (name) =>
    async (...args) => {
      const isLost = core.away === 'answers' && name !== 'readMark';
      const result = core.away === true ? undefined : calls[name](...args);
      if (core.away !== true && !isLost) return result;
      core.failedCalls++;
      throw new Fault('unreachable', 'The core is away');
    };
  core.gatekeeper = Object.fromEntries(Object.keys(calls).map((name) => [name, guarded(name)]));
  return core;
}

/** What a source needs, to be driven pass by pass. */
export function contextFor(core, more = {}) {
  const warnings = [];
  const log = { ...silentLog, warn: (_, message) => warnings.push(message) };
  return { node: 'test', gatekeeper: core.gatekeeper, log, once: false, warnings, ...more };
}

/** A real folder `in`, watched by agents in this process that share one fake core. */
export function agentSite({ watch, ...settings } = {}, files = {}) {
  const folder = scratch({ 'in/': '', ...files });
  const core = fakeCore();
  const { log, warnings } = contextFor(core);
  const path = (...parts) => join(folder, ...parts);
  const load = (changes = {}) => {
    const inbox = { name: 'inbox', path: 'in', settle: '0s', ...watch, ...changes.watch };
    const all = { node: 'test', state: 'state', default: { send: 'out/' }, ...settings, ...changes, watch: [inbox] };
    writeFileSync(path('dropgate.yaml'), JSON.stringify(all));
    return loadConfig(path('dropgate.yaml'));
  };
  return {
    core,
    warnings,
    path,
    write: (tree) => writeTree(folder, tree),
    async start(options = {}, changes = {}) {
      const agent = startAgent({ ...(await load(changes)), gatekeeper: core.gatekeeper, log, once: false, ...options });
      onTestFinished(agent.stop);
      await agent.ready;
      const watchStatus = () => agent.status().watches[0];
      return {
        ...agent,
        watchStatus,
        async reload(next) {
          const config = await load(next);
          await agent.update(config.settings, config.rules, config.schedules);
        },
        waits: (name, waitsFor) =>
          until(
            () => watchStatus().waiting.find((one) => one.path === name && one.waitsFor === waitsFor),
            () => `${name} waiting for ${waitsFor}: ${JSON.stringify(watchStatus())}`,
          ),
        /** Waits until two more scans have ended, so that one has run from its start. */
        async scanned() {
          for (let count = 0; count < 2; count++) {
            const last = watchStatus().lastScanAt;
            await until(() => watchStatus().lastScanAt !== last);
          }
        },
      };
    },
  };
}
