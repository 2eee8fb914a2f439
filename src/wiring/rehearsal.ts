import { startAgent } from '../agent/agent.ts';
import type { Log } from '../base/log.ts';
import type { Config } from '../config/config.ts';
import type { ClaimResult, Gatekeeper, Submission } from '../core/gatekeeper.ts';
import { Partners } from '../core/partners/partners.ts';
import type { Settings } from '../model/settings.ts';
import { claimedStamps, claimsOfPaths } from '../store/claims.ts';
import { findArrivals } from '../store/find-arrivals.ts';
import { judgeArrival } from '../store/judge-arrival.ts';
import { readMark } from '../store/marks.ts';
import { openStore } from '../store/open-store.ts';

/** A file that is still being written is named as such, and not waited for. */
const PATIENCE_MS = 1000;

type Memory = Pick<Gatekeeper, 'claimed' | 'readMark' | 'arrivals'> & {
  areNew(submissions: Submission[]): Promise<boolean[]>;
  close(): Promise<void>;
};

/** Runs the real agent once, before a gatekeeper that only reads. Gives what it would submit, and what would wait. */
export async function rehearse(config: Config, log: Log): Promise<{ submissions: Submission[]; left: string[] }> {
  const settings = { ...config.settings, follow: [], journal: [], expect: [] };
  const memory = await (settings.core ? remoteMemory(settings.core) : localMemory(settings));
  const partners = new Partners({ settings: () => settings, log, onChange: async () => {} });
  const submissions: Submission[] = [];
  const gatekeeper: Gatekeeper = {
    ...memory,
    async claim(given) {
      const areNew = await memory.areNew(given);
      return given.map((submission, index): ClaimResult => {
        if (!areNew[index]) return { outcome: 'already-claimed' };
        return submission.onlyAsk
          ? { outcome: 'unclaimed' }
          : { outcome: 'accepted', number: submissions.push(submission) };
      });
    },
    raise: async () => {},
    fire: async () => {},
    report: async () => {},
  };
  const agent = startAgent({
    ...{ settings, rules: config.rules, schedules: [], gatekeeper, log, once: true },
    async listPartner(partner, folder) {
      const { endpoint, path } = await partners.reach({ partner, path: folder });
      return endpoint.list(path);
    },
  });
  try {
    await agent.ready;
    return { submissions, ...(await agent.drained(PATIENCE_MS)) };
  } finally {
    await agent.stop();
    await Promise.all([partners.close(), memory.close()]);
  }
}

async function localMemory(settings: Settings): Promise<Memory> {
  const store = await openStore(settings, { create: false });
  return {
    claimed: (watch, files) => claimedStamps(store, watch, files),
    readMark: (key) => readMark(store, key),
    arrivals: (watch, from, to, after = 0) => findArrivals(store, watch, from, to, after),
    async areNew(submissions) {
      const claims = await claimsOfPaths(store, submissions);
      return submissions.map(({ path, version }) => {
        const own = claims.filter((claim) => claim.path === path);
        const verdict = judgeArrival(version, own, true);
        // Only its bytes could tell. The same file with the same size and date has most likely had a chmod.
        return (
          verdict.is === 'new' ||
          (verdict.is === 'unsure' && own.every(({ identity }) => identity !== version.identity))
        );
      });
    },
    close: store.close,
  };
}

async function remoteMemory(core: NonNullable<Settings['core']>): Promise<Memory> {
  const { claimed, readMark, arrivals } = (await import('../client/remote-gatekeeper.ts')).remoteGatekeeper(core);
  return {
    claimed,
    readMark,
    arrivals,
    areNew: async (submissions) => submissions.map(() => true),
    close: async () => {},
  };
}
