import type { FileVersion } from '../model/work.ts';
import { addEntries, type NewEntry } from './add-entries.ts';
import { locksOfArrival } from './arrival-locks.ts';
import { type Claim, claimsOfPaths, stampOf, writeClaims } from './claims.ts';
import { companionClaims } from './companion-claims.ts';
import { countHour } from './count-hour.ts';
import { judgeArrival, type Verdict } from './judge-arrival.ts';
import { lockKeys } from './locks.ts';
import { rowsValue, type Sql } from './sql.ts';

export interface Candidate {
  watch: string;
  path: string;
  version: FileVersion;
  /** Given after an 'unsure'. */
  sha256?: string;
  /** No rule could use it, so a later rule may. */
  provisional: boolean;
  entry: NewEntry;
  /** A new arrival is left 'unclaimed'. */
  onlyAsk?: boolean;
}

export interface Claimed {
  is: Verdict['is'] | 'unclaimed';
  /** The new entry, or for 'touched' the earlier one. */
  number?: number;
  /** For 'touched': it is another file with the same size, time and bytes. */
  twin?: boolean;
}

/** Claims each new arrival and adds its entry. The caller's transaction makes the two one. */
export async function claimFiles(tx: Sql, candidates: Candidate[]): Promise<Claimed[]> {
  await lockKeys(tx, () => candidates.flatMap((candidate) => locksOfArrival(candidate, candidate.entry.spec)));
  const byPath = new Map<string, Claim[]>();
  const keyOf = ({ watch, path }: { watch: string; path: string }): string => `${watch}\0${path}`;
  for (const claim of await claimsOfPaths(tx, candidates)) {
    byPath.set(keyOf(claim), [...(byPath.get(keyOf(claim)) ?? []), claim]);
  }

  const accepted: { claim: Claim; entry: NewEntry; result: Claimed }[] = [];
  const aliases: Claim[] = [];
  const overtaken: number[] = [];
  const decided = new Map<string, string>();
  const results = candidates.map((candidate): Claimed => {
    const { watch, path, version, entry, provisional } = candidate;
    const key = keyOf(candidate);
    const stamp = stampOf(version);
    // A second word on one path is judged once the first is in the store.
    if (decided.has(key)) return { is: decided.get(key) === stamp ? 'claimed' : 'pending' };
    const claims = byPath.get(key) ?? [];
    const verdict = judgeArrival(version, claims, !provisional, candidate.sha256);
    if (verdict.is !== 'new' && verdict.is !== 'touched') return verdict;
    if (verdict.is === 'new' && candidate.onlyAsk) return { is: 'unclaimed' };
    decided.set(key, stamp);
    if (verdict.is === 'touched') {
      aliases.push({ ...verdict.claim, stamp, identity: version.identity });
      return { is: 'touched', number: verdict.claim.number, twin: verdict.claim.identity !== version.identity };
    }
    for (const claim of claims) if (claim.outcome === null) overtaken.push(claim.number);
    const outcome = provisional ? 'unmatched' : (entry.ended ?? null);
    const claim = {
      watch,
      path,
      stamp,
      identity: version.identity,
      number: 0,
      outcome,
      sha256: null,
      released_at: null,
    };
    const result: Claimed = { is: 'new' };
    accepted.push({ claim, entry, result });
    return result;
  });

  if (accepted.length > 0) {
    const numbers = await addEntries(
      tx,
      accepted.map(({ entry }) => entry),
    );
    for (const [index, { claim, result }] of accepted.entries()) {
      claim.number = numbers[index] as number;
      result.number = numbers[index] as number;
    }
    await countHour(tx, {
      arrivals: accepted.filter(({ entry }) => entry.ended !== 'ignored').length,
      failures: accepted.filter(({ entry }) => entry.ended === 'failed').length,
    });
  }
  const companions = accepted.flatMap(({ claim, entry }) => companionClaims(claim, entry.spec.steps?.companions));
  const all = [...companions, ...accepted.map(({ claim }) => claim), ...aliases];
  await writeClaims(
    tx,
    companions.length === 0 ? all : [...new Map(all.map((c) => [`${keyOf(c)}\0${c.stamp}`, c])).values()],
  );
  await wakeOvertaken(tx, overtaken);
  return results;
}

// An older version that waits for a retry would keep the new one waiting too. Run now, it finds itself superseded.
async function wakeOvertaken(tx: Sql, numbers: number[]): Promise<void> {
  if (numbers.length === 0) return;
  await tx.run(
    `UPDATE entries SET status = 'WA', state = 'queued', next_at = NULL
     WHERE number IN (SELECT number FROM ${tx.rows({ number: 'bigint' })} AS given) AND status IN ('WR', 'HE')`,
    [rowsValue(numbers.map((number) => [number]))],
  );
}
