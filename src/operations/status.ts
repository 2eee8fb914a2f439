import type { Status } from '../api/operations.ts';
import type { ExpectStatus, MemberReport, PartnerStatus, WaitingFile } from '../api/types.ts';
import { formatDuration, plural } from '../base/format.ts';
import { withoutPassword } from '../base/secrets.ts';
import type { Settings } from '../model/settings.ts';
import { describeTestMode } from '../model/test-mode.ts';
import { formatLocation } from '../model/work.ts';
import { listMembers } from '../store/members.ts';
import { countWork, pausedPartners, type WorkCounts } from '../store/queries/count-work.ts';
import { countReceipts } from '../store/receipts/receipts.ts';
import type { Sql } from '../store/sql.ts';
import { runsQueue } from './explain-wait.ts';

export async function readStatus(sql: Sql, settings: Settings): Promise<Status> {
  const now = Date.now();
  const members = await listMembers(sql);
  const counts = await countWork(sql, now);
  const receipts = await countReceipts(sql, now - 86_400_000);
  const testMode = settings.testMode && describeTestMode(settings.testMode);
  const partners = partnerStates(settings, members, await pausedPartners(sql));
  const expects = uniqueByName(members.flatMap((member) => member.expects));
  const { recentFailures: _failures, recentFailedNotifications: _notifications, ...shown } = counts;
  const attention = [
    ...(members.some(runsQueue)
      ? []
      : ['No dropgate is running, so nothing is delivered. Start one with "dropgate run".']),
    ...members.flatMap((member) => [...member.problems, ...aboutWatches(member, settings, now)]),
    ...(testMode ? [`Test mode is on: ${testMode}.`] : []),
    ...partners.flatMap(aboutPartner),
    ...expects.flatMap((expected) => aboutExpected(expected, now)),
    ...aboutWork(counts),
    ...(['missing', 'rejected'] as const)
      .filter((state) => receipts[state] > 0)
      .map(
        (state) =>
          `${plural(receipts[state], 'receipt is', 'receipts are')} ${state}. See "dropgate history --receipt ${state}".`,
      ),
  ];
  return {
    node: settings.node,
    store: sql.dialect,
    members,
    watches: settings.watch.map(({ name, location }) => ({ name, path: formatLocation(location) })),
    partners,
    expects,
    ...shown,
    receipts,
    testMode,
    attention: [...new Set(attention)],
  };
}

function uniqueByName<Item extends { name: string }>(items: Item[]): Item[] {
  return [...new Map(items.map((item) => [item.name, item])).values()];
}

/** Where cores disagree, the one that cannot reach a partner is heard. */
function partnerStates(settings: Settings, members: MemberReport[], paused: Set<string>): PartnerStatus[] {
  const rank = { unknown: 0, paused: 0, up: 1, down: 2 };
  const configured = Object.values(settings.partners).map(
    ({ name, url }): PartnerStatus => ({ name, url, state: 'unknown' }),
  );
  const reported = members.flatMap((member) => member.partners).sort((a, b) => rank[a.state] - rank[b.state]);
  return uniqueByName([...configured, ...reported]).map((partner) => ({
    ...partner,
    url: withoutPassword(partner.url),
    // The store knows of a pause before any report does.
    state: paused.has(partner.name) ? 'paused' : partner.state === 'paused' ? 'unknown' : partner.state,
  }));
}

function aboutWatches({ watches }: MemberReport, settings: Settings, now: number): string[] {
  return watches.flatMap(({ name, state, problem, waiting }) => {
    if (state === 'unavailable') return [`The watch "${name}" is unavailable${because(problem)}`];
    const limit = settings.watch.find((watch) => watch.name === name)?.stuckAfterMs ?? 3_600_000;
    const [first, ...more] = waiting.filter(({ since }) => limit > 0 && now - since > limit);
    if (!first) return [];
    const others = more.length > 0 ? ` ${plural(more.length, 'more file is', 'more files are')} stuck there.` : '';
    return [
      `${first.path} has waited ${formatDuration(now - first.since)} in the watch "${name}" ${whatItWaitsFor(first)}.${others}`,
    ];
  });
}

/** Completes "It waits ...". */
export function whatItWaitsFor({ detail }: WaitingFile): string {
  return detail.startsWith('to ') ? detail : `for ${detail}`;
}

function aboutPartner({ name, state, problem }: PartnerStatus): string[] {
  if (state === 'down') return [`The partner "${name}" is down${because(problem)}`];
  return state === 'paused' ? [`The partner "${name}" is paused. "dropgate partner resume ${name}" resumes it.`] : [];
}

function aboutExpected({ name, file, state, dueAt }: ExpectStatus, now: number): string[] {
  return state === 'late'
    ? [`The expected file "${name}" (${file}) is ${formatDuration(Math.max(0, now - dueAt))} late.`]
    : [];
}

function aboutWork({ heldInError, recentFailures, recentFailedNotifications }: WorkCounts): string[] {
  return [
    heldInError > 0 &&
      `${plural(heldInError, 'Process is', 'Processes are')} held in error. See "dropgate queue --status HE".`,
    recentFailures > 0 &&
      `${plural(recentFailures, 'Process', 'Processes')} failed in the last 24 hours. See "dropgate history --state failed".`,
    recentFailedNotifications > 0 &&
      `${plural(recentFailedNotifications, 'notification')} could not be sent in the last 24 hours. "dropgate events" says why, and "dropgate notify retry" tries again.`,
  ].filter((sentence) => sentence !== false);
}

function because(cause: string | undefined): string {
  return cause ? `: ${cause.replace(/\.$/, '')}.` : '.';
}
