import { type Steps, transformsOfCompanion } from '../../../model/steps.ts';
import type { Location, SendWork } from '../../../model/work.ts';
import type { Run } from '../../run/run.ts';
import { companionsOf } from '../../source/companions.ts';
import { deliverParcel, type Item } from '../parcel.ts';
import { INDEX_OF } from './indexes.ts';
import { readingOf } from './set.ts';

/** A rule's `send` with companions, transforms or a trigger. Each target is a step of its own. */
export async function sendParcel(
  run: Run,
  { targets, ifExists }: SendWork,
  from: Location,
  steps: Steps,
): Promise<void> {
  const { transform = [], trigger } = steps;
  const members = companionsOf(run).filter((member) => member.targets.length > 0);
  const addresses = targets
    .map((target, index) => ({
      index,
      ifExists,
      paths: [...members.map((one) => one.targets[index] as Location), target],
    }))
    .filter(({ index }) => run.cursor.codes[index] === undefined);
  if (addresses.length === 0) return;
  run.throwIfAskedToStop();
  const items: Item[] = [];
  for (const member of members) {
    items.push({ reading: await readingOf(run, member), transforms: transformsOfCompanion(member.name, transform) });
  }
  items.push({ reading: { from }, transforms: transform });
  await deliverParcel(run, {
    items,
    addresses,
    trigger,
    index: INDEX_OF.transform,
    hasOtherTargets: targets.length > 1,
  });
}
