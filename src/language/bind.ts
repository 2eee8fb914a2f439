import { ProblemsError } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { scrubber } from '../base/secrets.ts';
import { bindHead, bindSteps } from './binding/bind-steps.ts';
import { Scope } from './binding/scope.ts';
import { newContext } from './binding/settings.ts';
import type { Bindings, Command, CopyClause, Program, Step, SubmitStep } from './program.ts';
import { Report } from './report.ts';
import { secretsOf, type TellingPiece } from './secrets.ts';
import type { Site } from './site.ts';
import type { ProcessTree } from './syntax/tree.ts';

/**
 * Puts values into a parsed Process. Throws a ProblemsError with every error; warnings are `inspectProcess`'s job.
 * A submit gives its `site`. A stored Process is bound without one, to the steps that it had then.
 */
export function bindProcess(tree: ProcessTree, bindings: Bindings, site?: Site): Program {
  const report = new Report(tree.text, tree.file);
  const context = newContext(new Scope(bindings, report, 'binding'), report, site);
  if (!site) Object.assign(context, { isResumed: true, programs: bindings.programs ?? {} });
  const options = bindHead(tree, bindings.overrides ?? {}, context);
  const steps = bindSteps(tree, context);
  const secrets = secretsOf(tree, bindings.symbols);
  if (report.failed) throw new ProblemsError(report.problems(secrets).filter(({ severity }) => severity === 'error'));
  const program: Program = { name: options.newname ?? tree.name, options, steps };
  if (Object.keys(context.usedPrograms).length > 0) program.programs = context.usedPrograms;
  return secrets.length === 0 ? program : { ...program, secrets, steps: steps.map((step) => masked(step, secrets)) };
}

function masked(step: Step, secrets: string[]): Step {
  const scrub = scrubber(secrets.flatMap((secret) => [secret, secret.replaceAll("'", "'\\''"), printable(secret)]));
  const command = (shown: Command): Command => ({ ...shown, display: scrub(shown.display) });
  const clause = (side: CopyClause): CopyClause =>
    side.pipe ? { ...side, path: scrub(side.path), pipe: command(side.pipe) } : side;
  if (step.kind === 'copy') return { ...step, from: clause(step.from), to: clause(step.to) };
  if (step.kind === 'submit') return step.side === 'pnode' ? passOn(step, secrets) : step;
  return 'command' in step ? { ...step, command: command(step.command) } : step;
}

/** The Process that a step submits may get a password under any name. */
function passOn(step: SubmitStep, all: string[]): Step {
  const symbols = Object.entries(step.symbols).map(([name, pieces]) => [
    name,
    pieces.map((piece): TellingPiece => {
      const secrets = all.filter((secret) => piece.value.includes(secret));
      return secrets.length > 0 ? { ...piece, secrets } : piece;
    }),
  ]);
  return { ...step, symbols: Object.fromEntries(symbols) };
}
