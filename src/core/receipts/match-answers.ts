import { comparable } from '../../base/glob.ts';
import { printable } from '../../base/names.ts';
import type { AnswerFiles } from '../../model/receipt.ts';
import { lastPart } from '../../model/steps.ts';
import { type Verdict, verdictOn } from '../../rules/answers.ts';
import { addEvents } from '../../store/add-events.ts';
import { addNotes } from '../../store/add-notes.ts';
import {
  type AnswerRow,
  answersIn,
  answersSince,
  candidatesFor,
  markChecked,
  setAnswerState,
  someDeliveryIsOpen,
  uncheckedReceipts,
} from '../../store/receipts/answers.ts';
import type { ReceiptRow } from '../../store/receipts/receipts.ts';
import type { Sql, Store } from '../../store/sql.ts';
import { recordWord } from './record.ts';

const AT_ONCE = 100;
/** Hosts' clocks differ, so an answer may seem to be older than its delivery. */
const EARLY_MS = 60_000;
/** How long an answer that fits nothing is not told of: at all, and while a delivery is under way. */
const PATIENCE_MS = { least: 2000, most: 60_000 };

/** Brings answer files and deliveries together, whichever was recorded first. Gives the number of changes. */
export async function matchAnswers(store: Store, isLastPass: boolean): Promise<number> {
  const inTurn = (work: (tx: Sql) => Promise<number>): Promise<number> =>
    store.transaction(async (tx) => {
      await tx.lock('receipts');
      return work(tx);
    });
  let changes = 0;
  while ((await uncheckedReceipts(store, 1)).length > 0) changes += await inTurn(checkNewReceipts);
  while ((await answersIn(store, 'new', 1)).length > 0) changes += await inTurn(checkNewAnswers);
  if ((await answersIn(store, 'stray', 1)).length > 0) changes += await inTurn((tx) => tellOfStrays(tx, isLastPass));
  return changes;
}

async function checkNewReceipts(tx: Sql): Promise<number> {
  const rows = await uncheckedReceipts(tx, AT_ONCE);
  if (rows.length === 0) return 0;
  let changes = 0;
  for (const answer of await answersSince(tx, Math.min(...rows.map((row) => row.started_at)) - EARLY_MS)) {
    const name = comparable(lastPart(answer.path));
    if (!rows.some(({ accepting, rejecting }) => accepting === '' || accepting === name || rejecting === name))
      continue;
    if (!(await apply(tx, answer))) continue;
    await setAnswerState(tx, answer.number, 'settled');
    changes++;
  }
  for (const row of rows) await markChecked(tx, row);
  return changes;
}

async function checkNewAnswers(tx: Sql): Promise<number> {
  const answers = await answersIn(tx, 'new', AT_ONCE);
  for (const answer of answers)
    await setAnswerState(tx, answer.number, (await apply(tx, answer)) ? 'settled' : 'stray');
  return answers.length;
}

/** One answer may speak of many names, but of each only once. */
async function apply(tx: Sql, answer: AnswerRow): Promise<boolean> {
  const file = { name: lastPart(answer.path), contents: answer.contents };
  const byName = new Map<string, ReceiptRow[]>();
  for (const row of await candidatesFor(tx, answer.watch, comparable(file.name))) {
    if ((answer.only_for ?? row.submitter) === row.submitter)
      byName.set(row.name, [...(byName.get(row.name) ?? []), row]);
  }
  const answered: string[] = [];
  for (const [name, rows] of byName) {
    if (rows.some((row) => row.answer === answer.number)) continue;
    // Where the name has been answered before, an early answer is more likely a repeat of that one.
    const earlyMs = rows.some(({ answered_at }) => answered_at !== null) ? 0 : EARLY_MS;
    const verdicts = rows
      .filter(({ started_at }) => answer.time >= started_at - earlyMs)
      .flatMap((row) => {
        const verdict = verdictOn(JSON.parse(row.files as string) as AnswerFiles, name, file);
        return verdict ? [{ row, verdict }] : [];
      });
    const meant = meantBy(verdicts, answer);
    if (!meant) continue;
    await recordWord(tx, meant.row, { ...meant.verdict, answer: answer.number, by: answer.path });
    answered.push(`It has ${meant.verdict.state} ${name} of Process ${meant.row.number}`);
  }
  const notes = answered.map((text) => ({ time: Date.now(), kind: 'receipt' as const, text }));
  await addNotes(tx, [{ number: answer.number, notes }]);
  return answered.length > 0;
}

/** The oldest that is awaited, or else the last that is overdue; a rejection may also take an acceptance back. */
function meantBy<Fit extends { row: ReceiptRow; verdict: Verdict }>(fits: Fit[], answer: AnswerRow): Fit | undefined {
  return (
    fits.find(({ row }) => row.state === 'awaited') ??
    fits.findLast(({ row }) => row.state === 'missing') ??
    fits.findLast(
      ({ row, verdict }) =>
        row.state === 'accepted' && verdict.state === 'rejected' && (row.answer ?? 0) !== answer.number,
    )
  );
}

async function tellOfStrays(tx: Sql, isLastPass: boolean): Promise<number> {
  const patienceMs = isLastPass ? 0 : (await someDeliveryIsOpen(tx)) ? PATIENCE_MS.most : PATIENCE_MS.least;
  const strays = (await answersIn(tx, 'stray', 1000)).filter(({ time }) => Date.now() - time >= patienceMs);
  for (const { number, watch, path } of strays) {
    const text = 'It looks like an answer, but no delivery awaits it';
    const contents = printable(`#${number} ${path} in the watch "${watch}": ${text}`);
    const fields = { number, watch, file: path };
    await addEvents(tx, [{ title: 'ReceiptUnmatched', contents, fields, source: 'dropgate', fault: true }]);
    await addNotes(tx, [{ number, notes: [{ time: Date.now(), kind: 'receipt', text }] }]);
    await setAnswerState(tx, number, 'settled');
  }
  return strays.length;
}
