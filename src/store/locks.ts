import { rowsValue, type Sql } from './sql.ts';

// On PostgreSQL, transactions wait for each other only where they share a key: a turn, a claim's path or a `once` key.
// A key's lock is a row, since a batch has more keys than the server has room for advisory locks.

export const turnLock = (key: number): string => `turn ${key}`;
export const pathLock = ({ watch, path }: { watch: string; path: string }): string => `path ${watch} ${path}`;
export const onceLock = (key: string): string => `once ${key}`;

const heldBy = new WeakMap<Sql, Set<string>>();

/**
 * Holds the keys until the transaction ends. One call takes its keys in a fixed order, so a transaction that names all
 * of them first, before it locks any other row, cannot deadlock over them. SQLite has one writer, and is spared the work.
 */
export async function lockKeys(tx: Sql, keys: () => string[]): Promise<void> {
  if (tx.dialect !== 'postgres') return;
  const held = heldBy.get(tx) ?? new Set();
  heldBy.set(tx, held);
  const wanted = keys().filter((key) => !held.has(key) && held.add(key));
  if (wanted.length === 0) return;
  // A row that is there already is locked, though the condition keeps it from being written.
  await tx.run(
    `INSERT INTO locks (key) SELECT DISTINCT hashtextextended(name, 0) FROM ${tx.rows({ name: 'text' })} AS given ORDER BY 1
     ON CONFLICT (key) DO UPDATE SET key = excluded.key WHERE false`,
    [rowsValue(wanted.map((key) => [key]))],
  );
}

/** Ends a SELECT whose rows no other transaction may change until this one ends. */
export const forUpdate = (sql: Sql): string => (sql.dialect === 'postgres' ? 'FOR UPDATE' : '');

const PRUNED_AT_ONCE = 5000;

/** The rows say nothing once their transactions have ended. */
export async function pruneLocks(sql: Sql): Promise<void> {
  if (sql.dialect !== 'postgres') return;
  const some = `SELECT ctid FROM locks LIMIT ${PRUNED_AT_ONCE} FOR UPDATE SKIP LOCKED`;
  while ((await sql.run(`DELETE FROM locks WHERE ctid = ANY (ARRAY(${some}))`)) === PRUNED_AT_ONCE);
}
