import { isFault, ProblemsError } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';
import { bindProcess } from '../../language/bind.ts';
import { describeProgram } from '../../language/describe.ts';
import { parseProcess } from '../../language/parse.ts';
import type { Settings } from '../../model/settings.ts';
import type { Action, Afterwards, Decision, ProcessWork } from '../../model/work.ts';
import type { Rule } from '../../rules/rule.ts';
import { describeEarlySteps, describeSend } from './describe-steps.ts';

/** What would happen, as lines for people. */
export function describeDecision(decision: Decision, about: Rule['about'], settings: Settings): string[] {
  if (decision.kind === 'act') return describeAction(decision.action, about, settings);
  if (decision.kind === 'skip') return ['It is recorded as skipped, and nothing runs.'];
  if (decision.kind === 'ignore') return ['It is ignored, as it is there at the very first start of its watch.'];
  if (decision.kind === 'invalid') return [`It fails: ${decision.reason}`];
  return about === 'file'
    ? ['No rule matches and there is no "default", so it is recorded as unmatched.']
    : ['No rule matches, so it is only recorded.'];
}

function describeAction(action: Action, about: Rule['about'], settings: Settings): string[] {
  const { work, steps, notify } = action;
  const lines = steps ? describeEarlySteps(steps) : [];
  if (work?.kind === 'process') lines.push(...describeProcess(work, settings));
  if (work?.kind === 'send') lines.push(...describeSend(work, steps));
  if (action.priority !== undefined) lines.push(`Priority: ${action.priority}.`);
  if (action.class !== undefined) lines.push(`Class: ${action.class}.`);
  if (action.ordered) lines.push("This rule's files run one at a time, oldest first.");
  if ((work || steps) && about === 'file') {
    lines.push(`On success: ${describeAfterwards(action.onSuccess)}.`);
    lines.push(`On failure: ${describeAfterwards(action.onFailure)}.`);
  }
  if (notify)
    lines.push(
      `Notify ${notify.to.join(', ')}${notify.on === 'failure' ? ' on failure' : ''}${notify.attach ? ', with the file attached to mails' : ''}.`,
    );
  return lines;
}

function describeAfterwards(afterwards: Afterwards = { kind: 'keep' }): string {
  if (afterwards.kind !== 'move') return `${afterwards.kind} the file`;
  const { to, keepMs } = afterwards;
  return `move the file to ${to}${keepMs === undefined ? '' : `, and remove it after ${formatDuration(keepMs)}`}`;
}

function describeProcess({ file, text, symbols }: ProcessWork, settings: Settings): string[] {
  const tree = text === undefined ? undefined : parseProcess(text, file).tree;
  if (!tree) {
    const values = Object.entries(symbols).map(([name, pieces]) => `  &${name}=${pieces.map((p) => p.value).join('')}`);
    return [`Submit ${file} from the core's library.`, ...values];
  }
  try {
    const program = bindProcess(
      tree,
      { symbols, submittedAt: Date.now(), node: settings.node, user: 'dropgate', seed: 0 },
      settings,
    );
    return [`Submit ${file}:`, ...describeProgram(program).map((line) => `  ${line}`)];
  } catch (error) {
    if (isFault(error)) return [`It fails: ${file} cannot run with these values. ${error.message}`];
    if (!(error instanceof ProblemsError)) throw error;
    return error.problems.map(({ line, message }) => `It fails: ${file}:${line}  ${message}`);
  }
}
