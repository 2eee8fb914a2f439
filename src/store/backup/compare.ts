import type { Connection, Sql } from '../sql.ts';

const MOST_LISTED = 1000;

/** The first of some entries, and how many there are. */
export interface Listed {
  count: number;
  items: { number: number; name: string }[];
}

export interface Since {
  /** The restored store does not know of these deliveries. */
  delivered: Listed;
  /** Not delivered, and not in the restored store. */
  dropped: Listed;
}

export const unfinished = (sql: Sql): Promise<Listed> => list(sql, 'status IS NOT NULL', []);

/** Keeps from the replaced store what must never go back, and tells what is lost with it. */
export async function carryOver(old: Sql, restored: Connection): Promise<Since> {
  const counter = "SELECT value FROM counters WHERE name = 'entries'";
  const [[was], [is]] = [await old.all<{ value: number }>(counter), await restored.all<{ value: number }>(counter)];
  const id = "SELECT value FROM meta WHERE key = 'id'";
  const same = JSON.stringify(await old.all(id)) === JSON.stringify(await restored.all(id));
  const last = same ? (is?.value ?? 0) : 0;
  const revoked = await old.all<{ hash: string; revoked_at: number }>(
    'SELECT hash, revoked_at FROM tokens WHERE revoked_at IS NOT NULL',
  );
  await restored.transaction(async (tx) => {
    for (const { hash, revoked_at } of revoked) {
      await tx.run('UPDATE tokens SET revoked_at = ? WHERE hash = ?', [revoked_at, hash]);
    }
    await tx.run("INSERT OR REPLACE INTO counters (name, value) VALUES ('entries', ?)", [
      Math.max(was?.value ?? 0, is?.value ?? 0),
    ]);
  });
  return {
    delivered: await list(old, "number > ? AND state = 'succeeded'", [last]),
    dropped: await list(old, "number > ? AND (status IS NOT NULL OR state = 'failed')", [last]),
  };
}

async function list(sql: Sql, condition: string, values: number[]): Promise<Listed> {
  const [row] = await sql.all<{ count: number }>(`SELECT count(*) AS count FROM entries WHERE ${condition}`, values);
  const items = await sql.all<Listed['items'][number]>(
    `SELECT number, coalesce(path, process, '') AS name FROM entries WHERE ${condition} ORDER BY number LIMIT ${MOST_LISTED}`,
    values,
  );
  return { count: row?.count ?? 0, items };
}
