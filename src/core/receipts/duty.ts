import { startLoop } from '../../base/loop.ts';
import { serial } from '../../base/serial.ts';
import { hasReceiptWork, overdueReceipts } from '../../store/receipts/receipts.ts';
import type { RunContext } from '../run/run.ts';

const EVERY_MS = 1000;
const IDLE_MS = 2000;
/** However many receipts are open, they take at most this share of the time. */
const SHARE = 0.1;
const LONGEST_REST_MS = 30_000;

type Options = Pick<RunContext, 'store' | 'settings' | 'partners' | 'wake' | 'onRelease' | 'onError'>;

/** Matches answers, asks other nodes, and tells of what is overdue. Nothing is loaded until a receipt is open. */
export function startReceipts(options: Options): { flush(): Promise<void>; stop(): Promise<void> } {
  const { store, settings, partners, wake, onRelease, onError } = options;

  async function settleHere(isLastPass: boolean): Promise<number> {
    const { recordWord } = await import('./record.ts');
    let changes = await (await import('./match-answers.ts')).matchAnswers(store, isLastPass);
    for (
      let rows = await overdueReceipts(store, Date.now());
      rows.length > 0;
      rows = await overdueReceipts(store, Date.now())
    ) {
      await store.transaction(async (tx) => {
        for (const row of rows) await recordWord(tx, row, { state: 'missing' });
      });
      changes += rows.length;
    }
    return changes;
  }

  async function settleAbroad(): Promise<number> {
    const [{ askNodes }, { relayAnswers }] = await Promise.all([import('./ask-nodes.ts'), import('./relay.ts')]);
    return (await askNodes(store, partners)) + (await relayAnswers(store, settings()));
  }

  // Apart, so that a partner that is slow to answer delays no deadline.
  const [here, abroad] = [settleHere, settleAbroad].map((settle) => {
    const inTurn = serial();
    const pass = (isLastPass: boolean): Promise<number> =>
      inTurn(async () => {
        const startedAt = performance.now();
        if (!(await hasReceiptWork(store))) return IDLE_MS;
        if ((await settle(isLastPass)) > 0) {
          wake();
          onRelease();
        }
        return Math.min(Math.max(EVERY_MS, (performance.now() - startedAt) / SHARE), LONGEST_REST_MS);
      });
    return { pass, loop: startLoop(EVERY_MS, () => pass(false), onError) };
  });

  return {
    async flush() {
      await abroad?.pass(true);
      await here?.pass(true);
    },
    async stop() {
      void abroad?.loop.stop();
      await here?.loop.stop();
    },
  };
}
