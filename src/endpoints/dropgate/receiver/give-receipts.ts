import { addReceipts, changeReceipt, type ReceiptRow, receiptsOf } from '../../../store/receipts/receipts.ts';
import { owedFor, receptionByToken } from '../../../store/receipts/receptions.ts';
import { rowsValue } from '../../../store/sql.ts';
import type { NodeAnswer } from '../../endpoint.ts';
import type { RequestFor } from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';
import { scoped } from './records.ts';

/** Tells a sender what has been said of its own files. Its first question shows that it awaits an answer. */
export async function giveReceipts(
  { store, settings }: Receiver,
  request: RequestFor<'receipts'>,
  { sender }: IncomingCall,
): Promise<NodeAnswer[]> {
  const tokens = request.tokens.map((token) => scoped(sender.name, token));
  const known = await store.all<ReceiptRow>(
    `SELECT * FROM receipts WHERE kind = 'owed' AND token IN (SELECT asked FROM ${store.rows({ asked: 'text' })} AS given)`,
    [rowsValue(tokens.map((token) => [token]))],
  );
  const rows = new Map(known.map((row) => [row.token, row]));
  if (tokens.some((token) => !rows.has(token))) {
    await store.transaction(async (tx) => {
      await tx.lock('receipts');
      for (const token of tokens.filter((each) => !rows.has(each))) {
        const reception = await receptionByToken(tx, token);
        if (!reception) continue;
        await addReceipts(tx, [owedFor(reception)]);
        const [row] = (await receiptsOf(tx, [reception.number])) as [ReceiptRow];
        await changeReceipt(tx, row, { token });
        rows.set(token, row);
      }
    });
  }
  return tokens.map((token): NodeAnswer => {
    const row = rows.get(token);
    if (!row) return { state: 'unanswerable', text: `${settings().node} has no record of the file` };
    return { state: row.state === 'missing' ? 'awaited' : row.state, text: row.text ?? undefined };
  });
}
