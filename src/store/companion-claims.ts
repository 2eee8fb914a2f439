import { type Companion, pathBeside } from '../model/steps.ts';
import { type Claim, stampOf } from './claims.ts';

/** The claims that go with the main file's. Only a set that is on its way, or has gone, has used its companions up. */
export function companionClaims(
  { watch, path, number, outcome }: Pick<Claim, 'watch' | 'path' | 'number' | 'outcome'>,
  companions: Pick<Companion, 'name' | 'version'>[] = [],
  releasedAt: number | null = null,
): Claim[] {
  return companions.map(({ name, version }) => ({
    watch,
    path: pathBeside(path, name),
    stamp: stampOf(version),
    identity: version.identity,
    number,
    outcome: outcome === null || outcome === 'succeeded' ? outcome : 'unmatched',
    sha256: null,
    released_at: releasedAt,
  }));
}
