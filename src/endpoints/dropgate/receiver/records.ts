import { hash } from 'node:crypto';
import type { StepRecord } from '../../../api/types.ts';
import { batched } from '../../../base/batch.ts';
import { Fault, messageOf } from '../../../base/fault.ts';
import type { Log } from '../../../base/log.ts';
import { printable } from '../../../base/names.ts';
import type { NewEvent } from '../../../model/work.ts';
import { addEvents } from '../../../store/add-events.ts';
import { addFinished } from '../../../store/add-finished.ts';
import { readMark } from '../../../store/marks.ts';
import { rowsValue, type Store } from '../../../store/sql.ts';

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
  /** Durably, before a staged file gets its name. */
  attempting(key: string): Promise<void>;
  /** The attempt has failed, and published nothing. */
  withdraw(key: string): Promise<void>;
  /** Ends the attempt, and adds the file to the history. */
  received(key: string, proof: 'confirmed' | 'assumed', done: Done, bytesKey?: string): Promise<void>;
  /** When a file was received under this `bytesKey`. */
  receivedAt(bytesKey: string): Promise<number | undefined>;
  receptionOf(key: string): Promise<'untried' | 'attempted' | 'confirmed' | 'assumed'>;
  /** Never fails: the sender must hear the first cause, and not that it could not be recorded. */
  failed(done: Done, fault: Fault): Promise<void>;
  /** A refusal of someone who has not proved to be a sender. */
  stranger(address: string, fingerprint: string | undefined, message: string): Promise<void>;
}

/** A sender's key or token as a name that is safe on a disk, and that no other sender can produce. */
export function scoped(sender: string, key: string): string {
  return `from-${hash('sha256', `${sender.length}:${sender}:${key}`, 'hex').slice(0, 32)}`;
}

const attemptMark = (key: string): string => `receive:attempt:${key}`;
const assumedKey = (key: string): string => `${key}:assumed`;

/** What one caller has to store. `begun` and `ended` are marks of attempts. */
interface Writing {
  done?: Done;
  event?: NewEvent;
  begun?: string;
  ended?: string;
  bytesKey?: string;
}

export function createRecords(store: Store, log: Log): Records {
  const strangers = new Set<string>();
  let hourEnds = 0;

  const write = batched<Writing, undefined>(async (batch) => {
    const endedAt = Date.now();
    const entries = batch
      .flatMap(({ done }) => done ?? [])
      .map(({ key, partner, process, path, step }) => ({
        key,
        partner,
        process,
        path,
        state: step.code ? ('failed' as const) : ('succeeded' as const),
        step: { index: 0, code: 0, partner, endedAt, ...step },
      }));
    const marks = (which: 'begun' | 'ended' | 'bytesKey'): string[][] =>
      batch.flatMap((each) => (each[which] ? [[each[which]]] : []));
    const [begun, ended, bytes] = [marks('begun'), marks('ended'), marks('bytesKey')];
    await store
      .transaction(async (tx) => {
        const given = `${tx.rows({ key: 'text' })} AS given`;
        if (begun.length > 0) {
          await tx.run(
            `INSERT INTO marks (key, value) SELECT key, '' FROM ${given} WHERE true ON CONFLICT (key) DO NOTHING`,
            [rowsValue(begun)],
          );
        }
        if (ended.length > 0)
          await tx.run(`DELETE FROM marks WHERE key IN (SELECT key FROM ${given})`, [rowsValue(ended)]);
        if (bytes.length > 0) {
          await tx.run(
            `INSERT INTO once (key, number, time) SELECT key, 0, ${endedAt} FROM ${given} WHERE true ON CONFLICT (key) DO NOTHING`,
            [rowsValue(bytes)],
          );
        }
        if (entries.length === 0) return;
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
    attempting: (key) => write({ begun: attemptMark(key) }),
    withdraw: (key) => write({ ended: attemptMark(key) }),
    received: (key, proof, done, bytesKey) =>
      write({ done: { ...done, key: proof === 'assumed' ? assumedKey(key) : key }, ended: attemptMark(key), bytesKey }),
    receivedAt: async (key) =>
      (await store.all<{ time: number }>('SELECT time FROM once WHERE key = ?', [key]))[0]?.time,
    async receptionOf(key) {
      // In this order, because the record takes the mark's place.
      if ((await readMark(store, attemptMark(key))) !== undefined) return 'attempted';
      const [row] = await store.all<{ key: string }>('SELECT key FROM once WHERE key IN (?, ?)', [
        key,
        assumedKey(key),
      ]);
      return row ? (row.key === key ? 'confirmed' : 'assumed') : 'untried';
    },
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
