import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { readMark } from '../../../store/marks.ts';
import type { Store } from '../../../store/sql.ts';

const SECRET_MARK = 'receive:seal';

/** Signs what a sender keeps for this node between staging and publishing. */
export interface Seal {
  sign(text: string): string;
  holds(text: string, signature: string): boolean;
}

/** The secret is in the store, so a seal outlives a restart and a new certificate. */
export async function openSeal(store: Store): Promise<Seal> {
  await store.transaction((tx) =>
    tx.run('INSERT INTO marks (key, value) VALUES (?, ?) ON CONFLICT (key) DO NOTHING', [
      SECRET_MARK,
      randomBytes(32).toString('hex'),
    ]),
  );
  const secret = Buffer.from((await readMark(store, SECRET_MARK)) as string, 'hex');
  const sign = (text: string): string => createHmac('sha256', secret).update(text).digest('base64url');
  return {
    sign,
    holds(text, signature) {
      const [expected, given] = [Buffer.from(sign(text)), Buffer.from(signature)];
      return expected.length === given.length && timingSafeEqual(expected, given);
    },
  };
}
