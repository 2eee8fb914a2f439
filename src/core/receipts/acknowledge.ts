import { realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import type { Acknowledged, Acknowledgement } from '../../api/operations.ts';
import { Fault } from '../../base/fault.ts';
import { pause } from '../../base/loop.ts';
import { printable } from '../../base/names.ts';
import type { Settings } from '../../model/settings.ts';
import { addAudit } from '../../store/add-audit.ts';
import type { EntryRow, Spec } from '../../store/entry.ts';
import { findEntry } from '../../store/queries/find-history.ts';
import { addReceipts, type ReceiptRow, receiptsOf } from '../../store/receipts/receipts.ts';
import { isReception, owedFor, receptionsAt } from '../../store/receipts/receptions.ts';
import type { Store } from '../../store/sql.ts';
import { lastWriters } from '../../store/targets.ts';
import { recordWord } from './record.ts';

/** A quick application sees a file a moment before its reception is recorded. */
const TRIES = 5;
const TRY_AFTER_MS = 300;

/** The receiving application's word on a file that another dropgate has delivered. Its sender collects it. */
export async function acknowledge(
  store: Store,
  settings: Settings,
  actor: string,
  word: Acknowledgement,
): Promise<Acknowledged> {
  const { number, path, reject, text } = word;
  if ((number === undefined) === (path === undefined)) throw new Fault('invalid', 'Give either a number or a path.');
  let found: EntryRow[] = [];
  for (let tries = 0; found.length === 0 && tries < TRIES; tries++) {
    if (tries > 0) await pause(TRY_AFTER_MS);
    found = await (number === undefined ? byPath(store, settings, path as string) : byNumber(store, settings, number));
  }
  const reception = found.find(({ receipt }) => !/"state":"(accepted|rejected)"/.test(receipt ?? '')) ?? found[0];
  if (!reception) {
    const what = number === undefined ? printable(path as string) : `Process ${number}`;
    throw new Fault('missing', `${what} is no file that another dropgate has delivered to this one.`);
  }
  const state = reject ? 'rejected' : 'accepted';
  const subject = `${printable(reception.path ?? '')} (${reception.number}) from ${reception.partner}`;
  return store.transaction(async (tx) => {
    await tx.lock('receipts');
    await addReceipts(tx, [owedFor(reception)]);
    const [row] = (await receiptsOf(tx, [reception.number])) as [ReceiptRow];
    const answer = (message: string): Acknowledged => ({ number: reception.number, state, message });
    if (row.state === state) return answer(`${subject} was ${state} already.`);
    if (row.state === 'accepted' || row.state === 'rejected') {
      throw new Fault('invalid', `${subject} was ${row.state} already, and an answer cannot be changed.`);
    }
    await recordWord(tx, row, { state, text, by: actor });
    await addAudit(tx, actor, 'acknowledge', `${subject} is ${state}`);
    const collects =
      row.token === null
        ? 'It has asked for no receipt so far, and is told if it does'
        : 'It is told when it next asks';
    return answer(`${subject} is ${state}. ${collects}.`);
  });
}

/** A reception, or an entry that took a received file from a watch. */
async function byNumber(store: Store, settings: Settings, number: number): Promise<EntryRow[]> {
  const entry = await findEntry(store, number);
  if (!entry) throw new Fault('missing', `There is no Process ${number}.`);
  if (isReception(entry)) return [entry];
  const source = (JSON.parse(entry.spec) as Spec).file?.source;
  if (!source || source.partner !== undefined) return [];
  const found = await below(store, settings, source.path);
  return found.filter(
    ({ sha256, started_at }) => (entry.sha256 ?? sha256) === sha256 && (started_at ?? 0) <= entry.arrived_at,
  );
}

/** Where it was received, or where a rule has put it since. */
async function byPath(store: Store, settings: Settings, path: string): Promise<EntryRow[]> {
  const received = await below(store, settings, path);
  if (received.length > 0) return received;
  const [writers = []] = await lastWriters(store, [path]);
  const writer = writers.find(({ isExact }) => isExact);
  return writer ? byNumber(store, settings, writer.number) : [];
}

async function below(store: Store, { receive }: Settings, path: string): Promise<EntryRow[]> {
  const real = (of: string): Promise<string> => realpath(of).catch(() => of);
  const file = join(await real(dirname(path)), basename(path));
  const found: EntryRow[] = [];
  for (const { name, root } of Object.values(receive?.from ?? {})) {
    const inRoot = isAbsolute(path) ? relative(await real(root), file) : path;
    if (!inRoot.startsWith(`..${sep}`)) found.push(...(await receptionsAt(store, name, inRoot.replaceAll(sep, '/'))));
  }
  return found.sort((a, b) => b.number - a.number);
}
