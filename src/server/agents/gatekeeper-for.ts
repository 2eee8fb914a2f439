import { createHash } from 'node:crypto';
import { type Fault, isFault } from '../../base/fault.ts';
import type { ClaimResult, Gatekeeper, Mark, Submission } from '../../core/gatekeeper.ts';
import type { NewEvent } from '../../model/work.ts';
import { loginStopKey } from '../../store/login-stops.ts';
import type { Caller } from '../access/caller.ts';
import type { ApiOptions } from '../options.ts';
import { createVetting } from './vetting.ts';

/** The core's gatekeeper as one caller may use it. */
export function gatekeeperFor(caller: Caller, { gatekeeper, config }: ApiOptions): Gatekeeper {
  const confined = caller.role === 'agent';
  const vetting = createVetting(caller, config().settings);

  // Agents share their marks with one another, and cannot write the core's own, such as a partner's pause.
  const markKey = (key: string): string => (confined ? `agents:${key}` : key);
  const ownMark = ({ key, value }: Mark): Mark => ({ key: markKey(key), value });

  function refusal(what: string, fault: Fault, fields: Record<string, string>, once: unknown): NewEvent {
    const digest = createHash('sha256').update(JSON.stringify([caller.actor, once, fault.message]));
    return {
      title: 'SubmissionRefused',
      contents: `${what} from ${caller.actor} was refused: ${fault.message}`,
      fields: { ...fields, by: caller.actor },
      source: 'dropgate',
      fault: true,
      key: `refused:${digest.digest('hex')}`,
    };
  }

  return {
    async claim(submissions) {
      const allowed: Submission[] = [];
      const events: NewEvent[] = [];
      const results: (ClaimResult | undefined)[] = [];
      for (const submission of submissions) {
        const { watch, path, version } = submission;
        const vetted = await vetting.submission(submission).catch(faultOnly);
        if (!isFault(vetted)) {
          allowed.push({ ...vetted, submitter: caller.actor });
          results.push(undefined);
          continue;
        }
        const what = `The file ${path} of the watch ${watch}`;
        events.push(refusal(what, vetted, { watch, path }, [watch, path, version.size, version.mtime]));
        // No claim is made, so the file can still go once the token or the library is put right.
        results.push(vetted.retryable ? { outcome: 'later' } : { outcome: 'refused', reason: vetted.message });
      }
      if (events.length > 0) await gatekeeper.raise(events);
      const claims = (allowed.length > 0 ? await gatekeeper.claim(allowed) : []).values();
      return results.map((result) => result ?? (claims.next().value as ClaimResult));
    },
    claimed: (watch, files) => gatekeeper.claimed(watch, files),
    raise: async (events, mark) =>
      gatekeeper.raise(await Promise.all(events.map(vetting.event)), mark && ownMark(mark)),
    async fire(schedule, key, action, mark) {
      // The core fires its own schedules. An agent must not use up their slots with other work.
      if (confined && config().schedules.some(({ name }) => name === schedule)) {
        return gatekeeper.raise([], ownMark(mark));
      }
      const vetted = await vetting.action(action).catch(faultOnly);
      if (!isFault(vetted)) return gatekeeper.fire(schedule, key, vetted, ownMark(mark), caller.actor);
      if (vetted.retryable) throw vetted;
      await gatekeeper.raise([refusal(`The schedule ${schedule}`, vetted, { schedule }, key)], ownMark(mark));
    },
    // An agent that joins a watch of the core's must see that the watch has been started before.
    // What the core knows of its own logins is not for agents.
    readMark: async (key) =>
      (await gatekeeper.readMark(markKey(key))) ??
      (key.startsWith(loginStopKey('')) ? undefined : gatekeeper.readMark(key)),
    arrivals: (watch, from, to, after) => gatekeeper.arrivals(watch, from, to, after),
    report: (member) =>
      gatekeeper.report({
        ...member,
        id: `agent:${caller.token ?? caller.actor}:${member.id}`,
        role: 'agent',
        serving: undefined,
        partners: [],
        progress: [],
      }),
  };
}

function faultOnly(error: unknown): Fault {
  if (isFault(error)) return error;
  throw error;
}
