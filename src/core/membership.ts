import { randomBytes } from 'node:crypto';
import type { MemberReport, StopMode } from '../api/types.ts';
import { POLL_REST_FACTOR, restByCost, startLoop } from '../base/loop.ts';
import { machineId, processLives } from '../base/machine.ts';
import type { Settings } from '../model/settings.ts';
import type { NewEvent } from '../model/work.ts';
import { addEvents } from '../store/add-events.ts';
import {
  becomeGatekeeper,
  joinMembers,
  type MemberRow,
  memberRows,
  removeMember,
  renewLease,
} from '../store/members.ts';
import { requeueOrphans } from '../store/requeue.ts';
import type { Connection } from '../store/sql.ts';
import { Lease } from './lease.ts';

const LONGEST_REST_MS = 1000;
const LONGEST_REST_WHEN_SLOW_MS = 5000;
const LOOK_MS = 250;
const RENEWALS_PER_LEASE = 4;
const LONGEST_REPORT_AGE_MS = 1000;

type Role = MemberReport['role'];

export interface MembershipOptions {
  store: Connection;
  settings: () => Settings;
  report(): Omit<MemberReport, 'id' | 'role'>;
  /** It may run the queue under this lease. `alone`: no other dropgate runs it. */
  onLead(lease: Lease, alone: boolean): void;
  onStandby(gatekeeper: MemberReport): void;
  /** Others have taken its work over. It joins again by itself. */
  onLost(): void;
  /** It has taken back the work of a member that is gone. */
  onReaped(): void;
  onStopRequest(mode: StopMode): void;
  onError(error: unknown): void;
}

export interface Membership {
  /** Resolves when it has first joined, and knows its role. */
  joined: Promise<void>;
  /** Reports now, and not at the next heartbeat. */
  report(): Promise<void>;
  leave(): Promise<void>;
}

/** Keeps this dropgate's lease, takes back the work of those that lose theirs, and leads when it is its turn. */
export function startMembership(options: MembershipOptions): Membership {
  const { store, settings } = options;
  const machine = machineId();
  const restAfter = restByCost(POLL_REST_FACTOR, LONGEST_REST_WHEN_SLOW_MS);
  let lease: Lease | undefined;
  let role: Role = 'standby';
  let announced: string | undefined;
  let obeyed: StopMode | undefined;
  let renewedAt = 0;
  let reapsFrom = 0;
  let onJoined = (): void => {};

  async function heartbeat(): Promise<Lease> {
    const { leaseMs } = settings().queue;
    const askedAt = performance.now();
    const reportOf = ({ id }: Lease): MemberReport => ({ ...options.report(), id, role });
    const held = lease;
    if (held && !(await store.transaction((tx) => renewLease(tx, reportOf(held), leaseMs), { durable: false }))) {
      held.lose();
      lease = undefined;
      options.onLost();
    }
    if (!lease) {
      role = 'standby';
      announced = undefined;
      const fresh = new Lease(randomBytes(8).toString('hex'));
      await store.transaction((tx) => joinMembers(tx, reportOf(fresh), machine, leaseMs));
      lease = fresh;
    }
    // What kept this one from the store may have kept the others too: they get a lease's time to be heard.
    if (renewedAt > 0 && performance.now() - renewedAt > leaseMs / 2) reapsFrom = performance.now() + leaseMs;
    renewedAt = askedAt;
    lease.renew(askedAt + leaseMs);
    return lease;
  }

  async function reap(member: MemberRow): Promise<boolean> {
    const dead = member.machine === machine && !processLives(member.pid);
    if (!dead && !(member.expired && performance.now() >= reapsFrom)) return false;
    const removed = await store.transaction(async (tx) => {
      await tx.lock('members');
      if (!(await removeMember(tx, member.id, !dead))) return false;
      if (member.role !== 'agent') await addEvents(tx, [uncleanShutdown(member, dead, await requeueOrphans(tx))]);
      return true;
    });
    if (removed) options.onReaped();
    return removed;
  }

  async function look(): Promise<void> {
    const everyMs = Math.min(settings().queue.leaseMs / RENEWALS_PER_LEASE, LONGEST_REPORT_AGE_MS);
    const own = lease && performance.now() - renewedAt < everyMs - LOOK_MS / 2 ? lease : await heartbeat();
    const others: MemberRow[] = [];
    for (const member of await memberRows(store)) {
      if (member.id !== own.id) {
        if (!(await reap(member))) others.push(member);
      } else if (member.request !== null && member.request !== obeyed) {
        obeyed = member.request;
        options.onStopRequest(member.request);
      }
    }
    if (role === 'standby') await leadIfFree(own, others);
    onJoined();
  }

  /** Whoever sets a long lease needs no quick takeover. */
  async function lookAndRest(): Promise<number> {
    const startedAt = performance.now();
    await look();
    const mostMs = Math.max(restAfter(performance.now() - startedAt), LONGEST_REST_MS);
    return Math.min(Math.max(settings().queue.leaseMs / 20, LOOK_MS), mostMs);
  }

  async function leadIfFree(own: Lease, others: MemberRow[]): Promise<void> {
    const gatekeeper = others.find((member) => member.role === 'gatekeeper');
    if (gatekeeper) {
      if (announced !== gatekeeper.id) options.onStandby(JSON.parse(gatekeeper.report) as MemberReport);
      announced = gatekeeper.id;
      return;
    }
    const wanted = store.dialect === 'postgres' ? 'core' : 'gatekeeper';
    const leads = await store.transaction(async (tx) => {
      await tx.lock('members');
      await requeueOrphans(tx);
      return becomeGatekeeper(tx, own.id, wanted);
    });
    if (!leads) return;
    role = wanted;
    options.onLead(own, announced === undefined && !others.some((member) => member.role === 'core'));
  }

  const joined = new Promise<void>((resolve) => {
    onJoined = resolve;
  });
  const loop = startLoop(LOOK_MS, lookAndRest, options.onError);
  return {
    joined,
    async report() {
      const held = lease;
      if (!held) return;
      const report = { ...options.report(), id: held.id, role };
      await store.transaction((tx) => renewLease(tx, report, settings().queue.leaseMs), { durable: false });
    },
    async leave() {
      await loop.stop();
      const held = lease;
      held?.lose();
      if (!held) return;
      await store.transaction(async (tx) => {
        await tx.lock('members');
        await removeMember(tx, held.id);
        await requeueOrphans(tx);
      });
    },
  };
}

function uncleanShutdown({ report, pid }: MemberRow, dead: boolean, resumed: number): NewEvent {
  const { node, host } = JSON.parse(report) as MemberReport;
  const what = dead ? 'ended without stopping cleanly' : 'has ended or stopped answering';
  return {
    title: 'UncleanShutdown',
    contents: `The dropgate with process id ${pid} on ${host} ${what}. Interrupted Processes that resume: ${resumed}.`,
    fields: { node, host, pid, resumed },
    source: 'dropgate',
    fault: true,
  };
}
