import { addEntries, type NewEntry, turnLocksOf } from './add-entries.ts';
import { lockKeys, onceLock } from './locks.ts';
import { rowsValue, type Sql } from './sql.ts';

/** Adds each entry unless its key was used before. Gives every entry's number, and whether it is new. */
export async function addOnce(
  tx: Sql,
  items: { key?: string; entry: NewEntry }[],
): Promise<{ number: number; added: boolean }[]> {
  await lockKeys(tx, () =>
    items.flatMap(({ key, entry }) => [...(key === undefined ? [] : [onceLock(key)]), ...turnLocksOf(entry)]),
  );
  const used = await tx.all<{ key: string; number: number }>(
    `SELECT key, number FROM once WHERE key IN (SELECT key FROM ${tx.rows({ key: 'text' })} AS given)`,
    [rowsValue(items.map(({ key }) => [key ?? null]))],
  );
  const numbers = new Map(used.map(({ key, number }) => [key, number]));
  const seen = new Set(numbers.keys());
  const fresh = items.filter(({ key }) => key === undefined || (!seen.has(key) && seen.add(key)));
  const drawn = await addEntries(
    tx,
    fresh.map(({ entry }) => entry),
  );
  const added = new Map(fresh.map((item, index) => [item, drawn[index] as number]));
  const keyed = [...added].flatMap(([{ key }, number]) => (key === undefined ? [] : [{ key, number }]));
  for (const { key, number } of keyed) numbers.set(key, number);
  await tx.run(
    `INSERT INTO once (key, number, time) SELECT * FROM ${tx.rows({ key: 'text', number: 'bigint', time: 'bigint' })} AS given`,
    [rowsValue(keyed.map(({ key, number }) => [key, number, Date.now()]))],
  );
  return items.map((item) => ({ number: added.get(item) ?? numbers.get(item.key ?? '') ?? 0, added: added.has(item) }));
}
