import type { MemberReport, StopMode } from '../api/types.ts';
import { Fault } from '../base/fault.ts';
import { machineId, processLives } from '../base/machine.ts';
import type { Sql } from './sql.ts';

// Each running dropgate has a row with a lease on the database's clock. The entries that it runs name it as owner.

export interface MemberRow {
  id: string;
  role: MemberReport['role'];
  /** Members with the same `machine` can see each other's process ids. */
  machine: string;
  pid: number;
  expired: number;
  request: StopMode | null;
  report: string;
}

export async function listMembers(sql: Sql): Promise<MemberReport[]> {
  return (await memberRows(sql))
    .filter((row) => !row.expired || (row.machine === machineId() && processLives(row.pid)))
    .map(({ report, role, expired, pid }) => {
      const member = { ...(JSON.parse(report) as MemberReport), role };
      const silent = `The dropgate with process id ${pid} has stopped reporting. It is paused, or cannot write to the store.`;
      return expired ? { ...member, problems: [silent] } : member;
    })
    .sort((a, b) => a.startedAt - b.startedAt);
}

export async function refuseIfRunning(sql: Sql, done: 'moved' | 'restored'): Promise<void> {
  const runs = (row: MemberRow): boolean => (row.machine === machineId() ? processLives(row.pid) : !row.expired);
  const row = (await memberRows(sql)).find(runs);
  if (!row) return;
  const member = JSON.parse(row.report) as MemberReport;
  throw new Fault(
    'exists',
    `A dropgate (pid ${member.pid} on ${member.host}) is using the store. Stop it first, with "dropgate stop". Nothing was ${done}.`,
  );
}

export function memberRows(sql: Sql): Promise<MemberRow[]> {
  return sql.all<MemberRow>(
    `SELECT id, role, machine, pid, request, report, CASE WHEN expires_at < ${sql.now} THEN 1 ELSE 0 END AS expired
     FROM members`,
  );
}

export async function joinMembers(sql: Sql, report: MemberReport, machine: string, leaseMs: number): Promise<void> {
  await sql.run(
    `INSERT INTO members (id, role, machine, pid, expires_at, report) VALUES (?, ?, ?, ?, ${sql.now} + ?, ?)
     ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at, report = excluded.report`,
    [report.id, report.role, machine, report.pid, leaseMs, JSON.stringify(report)],
  );
}

/** False if the member was removed meanwhile: its work then belongs to others. */
export async function renewLease(sql: Sql, report: MemberReport, leaseMs: number): Promise<boolean> {
  const changed = await sql.run(`UPDATE members SET expires_at = ${sql.now} + ?, report = ? WHERE id = ?`, [
    leaseMs,
    JSON.stringify(report),
    report.id,
  ]);
  return changed === 1;
}

/** Succeeds only while no other member is the gatekeeper. There may be any number of cores. */
export async function becomeGatekeeper(sql: Sql, id: string, role: 'gatekeeper' | 'core'): Promise<boolean> {
  const changed = await sql.run(
    `UPDATE members SET role = ? WHERE id = ?
     AND NOT EXISTS (SELECT 1 FROM members WHERE role = 'gatekeeper' AND id <> ?)`,
    [role, id, id],
  );
  return changed === 1;
}

/** With `ifExpired`, a member that has renewed its lease since it was looked at stays. */
export async function removeMember(sql: Sql, id: string, ifExpired = false): Promise<boolean> {
  return (
    (await sql.run(`DELETE FROM members WHERE id = ? ${ifExpired ? `AND expires_at < ${sql.now}` : ''}`, [id])) === 1
  );
}

export async function askToStop(sql: Sql, machine: string, mode: StopMode): Promise<string[]> {
  const rows = await sql.all<{ id: string }>(
    `UPDATE members SET request = ? WHERE machine = ? AND expires_at >= ${sql.now} RETURNING id`,
    [mode, machine],
  );
  return rows.map((row) => row.id);
}
