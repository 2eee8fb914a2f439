import type { AuditRecord, Page, Paged } from '../../api/operations.ts';
import type { Sql } from '../sql.ts';
import { pageSize, readCursor, toPage } from './paging.ts';

/** Newest first. */
export async function findAudit(sql: Sql, query: Paged): Promise<Page<AuditRecord>> {
  const size = pageSize(query);
  const [before = Number.MAX_SAFE_INTEGER] = readCursor(query);
  const rows = await sql.all<AuditRecord>(
    'SELECT id, time, actor, action, detail FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?',
    [before, size + 1],
  );
  return toPage(rows, size, (row) => row.id);
}
