import { createHash } from 'node:crypto';
import type { StepRecord } from '../../../api/types.ts';
import { batched } from '../../../base/batch.ts';
import { Fault, messageOf } from '../../../base/fault.ts';
import type { Log } from '../../../base/log.ts';
import { printable } from '../../../base/names.ts';
import type { NewEvent } from '../../../model/work.ts';
import { addEvents } from '../../../store/add-events.ts';
import { addFinished } from '../../../store/add-finished.ts';
import type { Store } from '../../../store/sql.ts';

const HOUR_MS = 3_600_000;
/** Anyone who can reach the port can be refused, so these records are rationed. */
export const STRANGERS_PER_HOUR = 20;
const LONGEST_TEXT = 4096;

/** One line of the receiver's history. */
export interface Done {
  key?: string;
  partner: string;
  process: string;
  path?: string;
  step: Pick<StepRecord, 'kind' | 'startedAt'> & Partial<StepRecord>;
}

export interface Records {
  /** Resolves once it is stored durably. Code 0, the default, is success. */
  add(done: Done): Promise<void>;
  /** Never fails: the sender must hear the first cause, and not that it could not be recorded. */
  failed(done: Done, fault: Fault): Promise<void>;
  /** A refusal of someone who has not proved to be a sender. */
  stranger(address: string, fingerprint: string | undefined, message: string): Promise<void>;
}

/** A sender's key or token as a name that is safe on a disk, and that no other sender can produce. */
export function scoped(sender: string, key: string): string {
  return `from-${createHash('sha256').update(`${sender.length}:${sender}:${key}`).digest('hex').slice(0, 32)}`;
}

export function createRecords(store: Store, log: Log): Records {
  const strangers = new Set<string>();
  let hourEnds = 0;

  const write = batched<{ done: Done; event?: NewEvent }, undefined>(async (batch) => {
    const endedAt = Date.now();
    const entries = batch.map(({ done: { key, partner, process, path, step } }) => ({
      key,
      partner,
      process,
      path,
      state: step.code ? ('failed' as const) : ('succeeded' as const),
      step: { index: 0, code: 0, partner, endedAt, ...step },
    }));
    await store
      .transaction(async (tx) => {
        await addFinished(tx, entries);
        await addEvents(
          tx,
          batch.flatMap(({ event }) => event ?? []),
        );
      })
      .catch((error) => {
        throw new Fault('unavailable', 'The receiving node cannot write its history', { cause: error });
      });
    return [];
  });

  async function failed(done: Done, fault: Fault, fields: NewEvent['fields'] = {}): Promise<void> {
    const { partner } = done;
    const message = fault.message.slice(0, LONGEST_TEXT);
    const refused = fault.kind === 'refused';
    const sentence = refused ? `Refused ${partner}: ${message}` : `A request of ${partner} failed: ${message}`;
    // Whoever routes an event logs it.
    if (!refused) log.warn({ partner }, printable(sentence));
    const event = { title: 'PartnerRefused', contents: sentence, source: 'dropgate', fault: true };
    await write({
      done: { ...done, step: { ...done.step, code: 8, message } },
      event: refused ? { ...event, fields: { partner, ...fields } } : undefined,
    }).catch((error) => log.error({ partner }, printable(`${sentence} (not recorded: ${messageOf(error.cause)})`)));
  }

  return {
    add: (done) => write({ done }),
    failed,
    async stranger(address, fingerprint, message) {
      if (Date.now() >= hourEnds) {
        hourEnds = Date.now() + HOUR_MS;
        strangers.clear();
      }
      const who = `${address} ${message}`;
      if (strangers.has(who) || strangers.size >= STRANGERS_PER_HOUR) {
        return log.debug({ address, fingerprint }, `Refused ${address}: ${message}`);
      }
      strangers.add(who);
      const last =
        strangers.size === STRANGERS_PER_HOUR ? ' Further refusals of strangers this hour are not recorded.' : '';
      const done: Done = { partner: address, process: 'connect', step: { kind: 'copy', startedAt: Date.now() } };
      await failed(done, new Fault('refused', message + last), fingerprint ? { fingerprint } : {});
    },
  };
}
