import { isFault } from '../../base/fault.ts';
import type { CopyStep } from '../../language/program.ts';
import type { WatchSettings } from '../../model/settings.ts';
import { type Destination, locate } from '../../rules/destination.ts';
import type { Rule } from '../../rules/rule.ts';
import type { Facts } from '../../rules/variables.ts';
import type { BuiltRule } from './build-rule.ts';
import type { RuleContext } from './context.ts';
import { bindSamples } from './processes.ts';
import { twinFacts } from './samples.ts';

/** Warns of a target that two files of the rule would share, unless its author has said what is to happen then. */
export function warnOfSameTargets(built: BuiltRule, watch: WatchSettings | undefined, context: RuleContext): void {
  const { rule, written, process } = built;
  const { report, settings } = context;
  const { plan } = rule;
  if (!plan || rule.about !== 'file' || !built.isSound) return;
  const twins = twinFacts(rule.name, watch);
  const deletes = plan.onSuccess === 'delete';
  const targets = written.ifExists ? [] : (written.send ?? []);
  for (const [index, target] of targets.entries()) {
    const destination = plan.send?.targets[index];
    if (!destination || !isSameFor(twins, destination)) continue;
    const looksLikeFile = /\.[a-z\d]+$/i.test(
      target.replace(/%FA_EXT_FOUND\.$/i, '.x').replace(/%FA_\w+(?::\w+)?\./gi, '_'),
    );
    if (looksLikeFile && takesOneName(rule)) continue;
    const wayOut = looksLikeFile
      ? 'Put %FA_NOT_PATH. or %FA_NUM. in its name, or set "ifExists".'
      : `For a folder, write "${target}/".`;
    report.warn(written, 'send', `Each file would replace the one file "${target}". ${wayOut}`);
  }
  if (!process || takesOneName(rule)) return;
  const [one, other] = bindSamples(process, plan, twins, settings).map((trial) =>
    Array.isArray(trial) ? [] : trial.steps.filter((step): step is CopyStep => step.kind === 'copy'),
  );
  for (const [index, { from, to, ifExists, line }] of (one ?? []).entries()) {
    const twin = other?.[index];
    if (!twin || from.path === twin.from.path || to.path !== twin.to.path) continue;
    if (to.pipe || to.path.endsWith('/') || ifExists !== 'replace') continue;
    const loss = deletes ? ', and its source is then deleted' : '';
    const wayOut = 'End the target with "/", put the name of the file in it, or use disp=new or disp=mod.';
    report.warn(
      written,
      'process',
      `Each file would replace the one before (${process.file}:${line})${loss}. ${wayOut}`,
    );
  }
}

function isSameFor([one, other]: [Facts, Facts], destination: Destination): boolean {
  try {
    return locate(destination, one).path === locate(destination, other).path;
  } catch (error) {
    if (isFault(error)) return false;
    throw error;
  }
}

/** Such a rule sends versions of one file, as it would to a folder. */
function takesOneName({ tests }: Rule): boolean {
  return tests.some(
    ({ field, operator, values }) =>
      field !== 'watch' && operator === 'matches' && values.length === 1 && !/[*?[{(!]/.test(values[0] ?? ''),
  );
}
