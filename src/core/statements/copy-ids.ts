import { hash } from 'node:crypto';
import { lastPart, nameBeside, pathBeside, type Steps } from '../../model/steps.ts';
import type { Location } from '../../model/work.ts';

// The ids of the copies of a step that has several.

export function matchId(index: number, name: string): string {
  return `${index}-${hash('sha256', name, 'hex').slice(0, 16)}`;
}

/** `companion` is its target; none for the main file. `member` is '' for a file that is not from an archive. */
export function parcelId(index: number, companion: Location | undefined, member: string): string {
  return matchId(index, `${companion ? lastPart(companion.path) : ''}/${member}`);
}

export function triggerId(index: number, to: Location): string {
  return matchId(index, `trigger ${to.path}`);
}

/** Those of one target's copies that can be known without opening an archive. */
export function parcelCopies(
  index: number,
  target: Location,
  { companions = [], trigger }: Steps,
): { id: string; target: Location }[] {
  const copies = companions.flatMap(({ targets: { [index]: own } }) =>
    own ? [{ id: parcelId(index, own, ''), target: own }] : [],
  );
  copies.push({ id: parcelId(index, undefined, ''), target });
  if (trigger === undefined) return copies;
  const to = { ...target, path: pathBeside(target.path, nameBeside(trigger.name, lastPart(target.path))) };
  return [...copies, { id: triggerId(index, to), target: to }];
}
