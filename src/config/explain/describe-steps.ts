import { describeTransform, nameBeside, pathBeside, type Steps, type Verify } from '../../model/steps.ts';
import { formatLocation, type IfExists, type SendWork } from '../../model/work.ts';
import { commandOf } from '../../rules/plan-steps.ts';
import { describeHours } from '../../steps/hours.ts';

const ifItExists: Record<IfExists, string> = {
  replace: 'replacing a file of that name',
  fail: 'failing if a file of that name exists',
  rename: 'under a numbered name if that one is taken',
  append: 'appending to a file of that name',
};

/** What comes before the delivery or the Process. */
export function describeEarlySteps({ hours, companions, verify, run, transform }: Steps): string[] {
  const lines: string[] = [];
  if (companions) lines.push(`Wait for ${companions.map(({ name }) => name).join(', ')}.`);
  if (hours) lines.push(`Wait for its hours: ${describeHours(hours)}.`);
  if (verify) lines.push(...describeVerify(verify).map((check) => `Verify that ${check}.`));
  if (run) lines.push(`Run: ${commandOf(run).display}`);
  if (transform) lines.push(`Transform it: ${transform.map(describeTransform).join(', then ')}.`);
  return lines;
}

function describeVerify({ header, trailer, recordLength, checksum, unique }: Verify): string[] {
  const counts = trailer?.includes('<records>') ? ' and counts the records' : '';
  return [
    header !== undefined && `the first line matches ${header}`,
    trailer !== undefined && `the last line matches ${trailer}${counts}`,
    recordLength !== undefined && `each record has a length of ${recordLength}`,
    checksum !== undefined && `its checksum is the one in ${checksum}`,
    unique === true && 'this rule has not delivered the same bytes before',
  ].filter((check) => check !== false);
}

export function describeSend({ targets, ifExists }: SendWork, steps: Steps = {}): string[] {
  const { companions = [], transform, trigger } = steps;
  const unzips = transform?.some(({ kind }) => kind === 'unzip');
  return targets.flatMap((target, index) => {
    const folder = formatLocation({ ...target, path: pathBeside(target.path, '') });
    const lines = companions.flatMap(({ name, targets: { [index]: own } }) =>
      own ? [`Send ${name} to ${formatLocation(own)}.`] : [],
    );
    const what = unzips ? `its members to ${folder}` : `it to ${formatLocation(target)}`;
    lines.push(`Send ${what}, ${ifItExists[ifExists]}.`);
    if (!trigger) return lines;
    const name = unzips ? trigger.name : nameBeside(trigger.name, formatLocation(target).slice(folder.length));
    return [...lines, `Then write ${folder}${name}${trigger.contents === 'sha256' ? ', with its SHA-256' : ''}.`];
  });
}
