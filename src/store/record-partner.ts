import { addEvents } from './add-events.ts';
import { deleteMark, readMark, writeMark } from './marks.ts';
import { wakeForPartner } from './requeue.ts';
import type { Sql } from './sql.ts';

/** One PartnerDown and one PartnerUp for an outage, across restarts and cores. Without `problem`, it is up. */
export async function recordPartner(tx: Sql, partner: string, problem?: string): Promise<void> {
  await tx.lock(`partner ${partner}`);
  const key = `down:${partner}`;
  const wasDown = (await readMark(tx, key)) !== undefined;
  if (problem === undefined) await wakeForPartner(tx, partner);
  if (wasDown === (problem !== undefined)) return;
  const source = 'dropgate';
  if (problem === undefined) {
    await deleteMark(tx, key);
    const contents = `The partner "${partner}" can be reached again.`;
    await addEvents(tx, [{ title: 'PartnerUp', contents, fields: { partner }, source }]);
  } else {
    await writeMark(tx, key, String(Date.now()));
    const contents = `The partner "${partner}" is down: ${problem}`;
    await addEvents(tx, [{ title: 'PartnerDown', contents, fields: { partner, cause: problem }, source, fault: true }]);
  }
}
