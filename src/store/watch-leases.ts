import type { Offers } from '../model/share-watches.ts';
import { rowsValue, type Sql } from './sql.ts';

// Only on PostgreSQL. A lease holds while its core is a member, and keeps renewing an offer that names the watch.

const IS_MEMBER = 'member IN (SELECT id FROM members)';

export async function offerWatches(tx: Sql, member: string, watches: string[], forMs: number): Promise<void> {
  await tx.run(
    `INSERT INTO watch_offers (member, watches, expires_at) VALUES (?, ?, ${tx.now} + ?)
     ON CONFLICT (member) DO UPDATE SET watches = excluded.watches, expires_at = excluded.expires_at`,
    [member, JSON.stringify(watches), forMs],
  );
}

export async function readLeases(sql: Sql): Promise<{ offers: Offers; holders: Map<string, string> }> {
  const rows = await sql.all<{ member: string; watch: string | null; watches: string | null }>(
    `SELECT member, NULL AS watch, watches FROM watch_offers WHERE expires_at >= ${sql.now} AND ${IS_MEMBER}
     UNION ALL SELECT member, watch, NULL FROM watch_leases`,
  );
  return {
    offers: new Map(
      rows.flatMap(({ member, watches }) => (watches ? [[member, JSON.parse(watches) as string[]]] : [])),
    ),
    holders: new Map(rows.flatMap(({ member, watch }) => (watch ? [[watch, member]] : []))),
  };
}

/** Gives the watches that it got: each only if its holder is still the one that was seen. */
export async function takeLeases(
  tx: Sql,
  member: string,
  wanted: { watch: string; from: string | undefined }[],
): Promise<string[]> {
  const rows = await tx.all<{ watch: string }>(
    `WITH given AS ${tx.rows({ watch: 'text', holder: 'text' })}
     INSERT INTO watch_leases (watch, member) SELECT watch, ? FROM given ORDER BY watch
     ON CONFLICT (watch) DO UPDATE SET member = excluded.member
     WHERE (watch_leases.watch, watch_leases.member) IN (SELECT watch, holder FROM given) RETURNING watch`,
    [rowsValue(wanted.map(({ watch, from }) => [watch, from ?? null])), member],
  );
  return rows.map(({ watch }) => watch);
}

export async function forgetFormerCores(sql: Sql): Promise<void> {
  for (const table of ['watch_offers', 'watch_leases', 'busy_cores']) {
    await sql.run(
      `DELETE FROM ${table} WHERE ctid = ANY (ARRAY(SELECT ctid FROM ${table} WHERE NOT ${IS_MEMBER} FOR UPDATE SKIP LOCKED))`,
    );
  }
}
