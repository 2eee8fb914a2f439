import { isFault } from '../../base/fault.ts';
import type { NodeAnswer } from '../../endpoints/endpoint.ts';
import { openReceipts, type ReceiptRow } from '../../store/receipts/receipts.ts';
import type { Store } from '../../store/sql.ts';
import type { Partners } from '../partners/partners.ts';
import { recordWord } from './record.ts';

const AT_ONCE = 100;

/** The sender asks, so that it need accept no connections. A partner that is away is asked again later. */
export async function askNodes(store: Store, partners: Partners): Promise<number> {
  const byPartner = new Map<string, ReceiptRow[]>();
  for (const row of await openReceipts(store, 'node')) {
    const rows = byPartner.get(row.place) ?? [];
    byPartner.set(row.place, rows);
    rows.push(row);
  }
  let changes = 0;
  const askAll = async (partner: string, rows: ReceiptRow[]): Promise<void> => {
    for (let at = 0; at < rows.length; at += AT_ONCE) {
      const some = rows.slice(at, at + AT_ONCE);
      const answers = await ask(partners, partner, some);
      if (!answers) return;
      if (answers.every(({ state }) => state === 'awaited')) continue;
      await store.transaction(async (tx) => {
        for (const [index, row] of some.entries()) {
          const { state = 'awaited', text } = answers[index] ?? {};
          if (state !== 'awaited' && (await recordWord(tx, row, { state, text }))) changes++;
        }
      });
    }
  };
  await Promise.all([...byPartner].map(([partner, rows]) => askAll(partner, rows)));
  return changes;
}

async function ask(partners: Partners, partner: string, rows: ReceiptRow[]): Promise<NodeAnswer[] | undefined> {
  const none = (text: string): NodeAnswer[] => rows.map(() => ({ state: 'unanswerable', text }));
  if (partner === '') return none('the file was not delivered to another dropgate');
  try {
    const { endpoint } = await partners.reach({ partner, path: '' }, true);
    const answers = await endpoint.receipts?.(rows.map(({ token }) => token ?? ''));
    return answers ?? none(`${partner} runs a release of dropgate that gives no receipts`);
  } catch (error) {
    if (!isFault(error)) throw error;
    return undefined;
  }
}
