import { realpath } from 'node:fs/promises';
import { isAbsolute, relative, sep } from 'node:path';
import type { StepRecord } from '../../model/records.ts';
import type { Settings } from '../../model/settings.ts';
import { formatLocation } from '../../model/work.ts';
import type { Spec } from '../../store/entry.ts';
import {
  addReceipts,
  changeReceipt,
  openReceipts,
  type ReceiptRow,
  receiptsOf,
  worstOf,
} from '../../store/receipts/receipts.ts';
import { forwarderOf } from '../../store/receipts/receptions.ts';
import type { Store } from '../../store/sql.ts';
import { awaitedBy } from './awaited.ts';
import { recordWord } from './record.ts';

/** A node that has passed a file on owes its sender the answer that it gets itself. Gives the number of changes. */
export async function relayAnswers(store: Store, settings: Settings): Promise<number> {
  const owed = await openReceipts(store, 'owed');
  if (owed.length === 0) return 0;
  const unlinked = owed.filter(({ answer }) => answer === null);
  const folders = unlinked.length > 0 ? await watchedFolders(settings) : [];
  for (const row of unlinked) await linkToForwarder(store, row, folders);

  let changes = 0;
  const linked = owed.filter(({ answer }) => answer !== null);
  const theirs = await receiptsOf(
    store,
    linked.map(({ answer }) => answer as number),
  );
  const answered = new Set(
    theirs.filter(({ state }) => state !== 'awaited' && state !== 'missing').map(({ number }) => number),
  );
  for (const row of linked.filter(({ answer }) => answered.has(answer as number))) {
    const { state = 'awaited', text } = worstOf(theirs.filter(({ number }) => number === row.answer)) ?? {};
    // The first sender has a deadline of its own.
    if (state === 'awaited' || state === 'missing') continue;
    const word = { state, text: text ?? undefined, by: `Process ${row.answer}` };
    if (await store.transaction((tx) => recordWord(tx, row, word))) changes++;
  }
  return changes;
}

async function watchedFolders({ watch }: Settings): Promise<{ watch: string; folder: string }[]> {
  const local = watch.filter(({ location }) => location.partner === undefined);
  const real = await Promise.all(local.map(({ location }) => realpath(location.path).catch(() => location.path)));
  return local.flatMap(({ name, location }, index) =>
    [...new Set([location.path, real[index] as string])].map((folder) => ({ watch: name, folder })),
  );
}

async function linkToForwarder(
  store: Store,
  row: ReceiptRow,
  folders: { watch: string; folder: string }[],
): Promise<void> {
  for (const { watch, folder } of folders) {
    const below = relative(folder, row.name);
    if (below.startsWith(`..${sep}`) || isAbsolute(below)) continue;
    const entry = await forwarderOf(store, row.number, watch, below.replaceAll(sep, '/'), row.started_at);
    if (entry?.state !== 'succeeded') continue;
    const { file, receipt } = JSON.parse(entry.spec) as Spec;
    const { number, submitter } = entry;
    const steps = JSON.parse(entry.steps ?? '[]') as StepRecord[];
    // Its rule need not ask for a receipt: the first sender has.
    const implied = receipt
      ? []
      : awaitedBy({}, { number, submitter, source: file && formatLocation(file.source), steps }, true);
    await store.transaction(async (tx) => {
      await addReceipts(
        tx,
        implied.filter(({ token }) => token !== undefined),
      );
      await changeReceipt(tx, row, { answer: number });
    });
    row.answer = number;
    return;
  }
}
