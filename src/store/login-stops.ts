import { deleteMark, readMark, writeMark } from './marks.ts';
import { recordPartner } from './record-partner.ts';
import type { Sql } from './sql.ts';

export const loginStopKey = (partner: string): string => `login:${partner}`;

export function readLoginStop(sql: Sql, partner: string): Promise<string | undefined> {
  return readMark(sql, loginStopKey(partner));
}

/** With `problem`, PartnerDown is raised, also during an outage: this one will not end by itself. */
export async function writeLoginStop(tx: Sql, partner: string, text: string, problem?: string): Promise<void> {
  await tx.lock(`partner ${partner}`);
  const before = Object.keys(JSON.parse((await readLoginStop(tx, partner)) || '{}')).join();
  if (text === '') return deleteMark(tx, loginStopKey(partner));
  await writeMark(tx, loginStopKey(partner), text);
  // Another core may just have stored the same refusal.
  if (problem === undefined || before === Object.keys(JSON.parse(text)).join()) return;
  await deleteMark(tx, `down:${partner}`);
  await recordPartner(tx, partner, problem);
}

/** Of the cores, and of the remote agents that watch this partner. */
export async function endLoginStops(tx: Sql, partner: string): Promise<void> {
  for (const key of [loginStopKey(partner), `agents:${loginStopKey(partner)}`]) await deleteMark(tx, key);
}
