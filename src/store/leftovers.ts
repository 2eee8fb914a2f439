import type { Leftover } from '../model/cursor.ts';
import { marksWith, writeMark } from './marks.ts';
import type { Sql } from './sql.ts';
import { textHash } from './texts.ts';

export async function addLeftovers(tx: Sql, leftovers: Leftover[]): Promise<void> {
  const distinct = new Map(leftovers.map((leftover) => [JSON.stringify(leftover), leftover]));
  for (const [text, leftover] of distinct) {
    await writeMark(tx, `sweep:${textHash(text)}`, JSON.stringify({ leftover, since: Date.now() }));
  }
}

export async function readLeftovers(sql: Sql): Promise<{ key: string; leftover: Leftover; since: number }[]> {
  const marks = await marksWith(sql, 'sweep:');
  return marks.map(({ key, value }) => ({ key, ...(JSON.parse(value) as { leftover: Leftover; since: number }) }));
}
