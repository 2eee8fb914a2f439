import { ProblemsError } from '../base/fault.ts';
import { bindHead, bindSteps } from './binding/bind-steps.ts';
import { Scope } from './binding/scope.ts';
import type { Bindings, Program } from './program.ts';
import { Report } from './report.ts';
import type { ProcessTree } from './syntax/tree.ts';

/** Puts values into a parsed Process. Throws a ProblemsError with every error; warnings are `inspectProcess`'s job. */
export function bindProcess(tree: ProcessTree, bindings: Bindings): Program {
  const report = new Report(tree.text, tree.file);
  const context = { report, scope: new Scope(bindings, report, false) };
  const options = bindHead(tree, bindings.overrides ?? {}, context);
  const steps = bindSteps(tree, context);
  if (report.failed) throw new ProblemsError(report.problems().filter(({ severity }) => severity === 'error'));
  return { name: options.newname ?? tree.name, options, steps };
}
