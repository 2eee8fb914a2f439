import { clip } from '../../base/clip.ts';
import { formatDuration } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { LONGEST_RECEIPT_TEXT } from '../../model/receipt.ts';
import { formatLocation } from '../../model/work.ts';
import { addEvents } from '../../store/add-events.ts';
import { addNotes } from '../../store/add-notes.ts';
import { addNotifications } from '../../store/add-notifications.ts';
import type { Spec } from '../../store/entry.ts';
import { findEntry } from '../../store/queries/find-history.ts';
import { changeReceipt, type ReceiptRow, shownState } from '../../store/receipts/receipts.ts';
import type { Sql } from '../../store/sql.ts';

export interface Word {
  state: Exclude<ReceiptRow['state'], 'awaited'>;
  text?: string;
  /** The answer file's entry. */
  answer?: number;
  /** Who or what has said so. */
  by?: string;
}

const titles = { accepted: 'ReceiptAccepted', rejected: 'ReceiptRejected', missing: 'ReceiptMissing' } as const;

/** Stores a word on a receipt, with its note, event and notifications. Of several cores, only the first gets true. */
export async function recordWord(tx: Sql, row: ReceiptRow, word: Word): Promise<boolean> {
  const { state, answer = row.answer, by } = word;
  const text = clip((word.text ?? '').trim(), LONGEST_RECEIPT_TEXT) || null;
  const now = Date.now();
  const answered = state === 'accepted' || state === 'rejected';
  if (!(await changeReceipt(tx, row, { state, text, answer, answered_at: answered ? now : null }))) return false;
  const sentence = describe(row, state, text, now);
  await addNotes(tx, [{ number: row.number, notes: [{ time: now, kind: 'receipt', text: sentence, by }] }]);
  const entry = await findEntry(tx, row.number);
  const shown = shownState({ state });
  // A receipt that was overdue and turns out to be impossible has been told of.
  if (!entry || row.kind === 'owed' || shown === 'awaited' || shown === shownState(row)) return true;
  const { number, path, watch, rule } = entry;
  const { file, notify = [] } = JSON.parse(entry.spec) as Spec;
  const partner = row.kind === 'node' ? row.place : entry.partner;
  const given = { number, file: path, source: file && formatLocation(file.source), watch, rule, partner, cause: text };
  const fields = Object.fromEntries(
    Object.entries(given).filter((field): field is [string, string | number] => !!field[1]),
  );
  const title = titles[shown];
  const fault = shown !== 'accepted';
  const body = printable(`#${number} ${path ?? entry.process}: ${sentence}`);
  await addEvents(tx, [{ title, contents: body, fields, source: 'dropgate', fault }]);
  const recipients = new Set(notify.filter(({ on }) => on === 'always' || fault).flatMap(({ to }) => to));
  const subject = `${title}: ${body}`.slice(0, 200);
  await addNotifications(
    tx,
    [...recipients].map((recipient) => ({ recipient, title, subject, body, fields, fault, number })),
  );
  return true;
}

function describe(
  { kind, place, name, since, due_at }: ReceiptRow,
  state: Word['state'],
  text: string | null,
  now: number,
): string {
  const said = text ? `: ${text.replace(/\s*\n\s*/g, ' ').slice(0, 300)}` : '';
  if (state === 'unanswerable') return `No receipt can come${said}`;
  if (state === 'missing') {
    const from = kind === 'file' ? `in the watch "${place}"` : `from ${place}`;
    return `No receipt for ${name} has come ${from} within ${formatDuration((due_at ?? now) - since)}`;
  }
  const late = due_at !== null && now > due_at ? `, ${formatDuration(now - due_at)} late` : '';
  return `${kind === 'owed' ? 'It' : name} was ${state}${kind === 'node' ? ` at ${place}` : ''}${late}${said}`;
}
