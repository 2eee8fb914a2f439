import type { Sql } from './sql.ts';

/** Records who did something. `action` is a short verb such as 'submit', 'start', 'stop' or 'save-rules'. */
export async function addAudit(sql: Sql, actor: string, action: string, detail: string): Promise<void> {
  await sql.run('INSERT INTO audit (time, actor, action, detail) VALUES (?, ?, ?, ?)', [
    Date.now(),
    actor,
    action,
    detail,
  ]);
}
