import type { Sql } from './sql.ts';

// Only on PostgreSQL: which cores are working through a flood of small files, and in which lane.

export async function noteBusy(tx: Sql, member: string, lane: string, forMs: number): Promise<void> {
  await tx.run(
    `INSERT INTO busy_cores (member, lane, expires_at) VALUES (?, ?, ${tx.now} + ?)
     ON CONFLICT (member) DO UPDATE SET lane = excluded.lane, expires_at = excluded.expires_at`,
    [member, lane, forMs],
  );
}

/** The lanes that `most` other cores of this member's machine are busy with. Of too many, the lowest ids go on. */
export async function crowdedLanes(sql: Sql, member: string, most: number): Promise<string[]> {
  const rows = await sql.all<{ lane: string }>(
    `SELECT lane FROM busy_cores JOIN members ON id = member
     WHERE busy_cores.expires_at > ${sql.now} AND machine = (SELECT machine FROM members WHERE id = ?)
     GROUP BY lane HAVING count(*) >= ? AND ? <> ALL ((array_agg(member ORDER BY member))[1:?])`,
    [member, most, member, most],
  );
  return rows.map(({ lane }) => lane);
}
