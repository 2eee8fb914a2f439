import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { hasEffect } from '../../model/records.ts';
import { type Companion, pathBeside, type SourceState } from '../../model/steps.ts';
import type { FileVersion, Location } from '../../model/work.ts';
import type { Run } from '../run/run.ts';
import { Unsendable } from '../run/stops.ts';
import type { Reading } from './content.ts';

/** A companion of a running entry. */
export interface Member extends Companion {
  source: Location;
  /** What the cursor knows of it. It may be changed in place. */
  state: SourceState;
}

export function companionsOf({ spec: { file, steps }, cursor }: Run): Member[] {
  if (!file || !steps?.companions) return [];
  cursor.companions ??= {};
  const states = cursor.companions;
  return steps.companions.map((companion) => {
    const { name, path = pathBeside(file.source.path, name) } = companion;
    // A name such as "constructor" must not find what every object has.
    const key = `./${name}`;
    states[key] ??= {};
    return { ...companion, source: { ...file.source, path }, state: states[key] };
  });
}

export function versionOfMember({ state, version }: Member): FileVersion {
  return state.version ?? version;
}

/** Its name in custody. */
export function partOfMember(member: Member): string {
  const { size, mtime } = versionOfMember(member);
  return `companion ${size} ${mtime} ${member.name}`;
}

export function claimedReading(run: Run, member: Member): Reading {
  const { source: from, state, name } = member;
  return { from, companion: { version: versionOfMember(member), state, lost: (how) => lostCompanion(run, name, how) } };
}

/** Before anything of the set has been done, it can still be gathered anew. */
export function lostCompanion({ steps, spec }: Run, name: string, how: 'changed' | 'vanished'): Error {
  const cause = `Its companion ${printable(name)} ${how} before it was sent`;
  const hasBegun = spec.repeat || steps.some(({ kind, code }) => hasEffect(kind) && code === 0);
  return hasBegun ? new Fault('invalid', cause) : new Unsendable('superseded', `${cause}; the set is gathered again`);
}
