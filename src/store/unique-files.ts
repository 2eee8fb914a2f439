import type { Sql } from './sql.ts';

interface Key {
  rule: string;
  sha256: string;
}

interface Holder {
  number: number;
  delivered: number;
  /** Null once the history has forgotten it. */
  path: string | null;
}

/** Takes the bytes for an entry, or gives the one that has them. One that ended without delivering them has not. */
export async function claimUnique(tx: Sql, { rule, sha256 }: Key, number: number): Promise<Holder | undefined> {
  await tx.run(
    `INSERT INTO unique_files (rule, sha256, number, delivered) VALUES (?, ?, ?, 0)
     ON CONFLICT (rule, sha256) DO UPDATE SET number = excluded.number WHERE unique_files.delivered = 0
       AND NOT EXISTS (SELECT 1 FROM entries WHERE entries.number = unique_files.number AND status IS NOT NULL)`,
    [rule, sha256, number],
  );
  const [holder] = await tx.all<Holder>(
    `SELECT number, delivered, (SELECT path FROM entries WHERE entries.number = unique_files.number) AS path
     FROM unique_files WHERE rule = ? AND sha256 = ?`,
    [rule, sha256],
  );
  return holder?.number === number ? undefined : holder;
}

export async function markUniqueDelivered(tx: Sql, { rule, sha256 }: Key): Promise<void> {
  await tx.run('UPDATE unique_files SET delivered = 1 WHERE rule = ? AND sha256 = ?', [rule, sha256]);
}
