import { compileGlob } from '../../base/glob.ts';
import { type AnswerFiles, namesTheFile, PLACEHOLDER, type ReceiptRequest } from '../../model/receipt.ts';
import { filledExpression, patternsOf } from '../../rules/answers.ts';
import type { Plan } from '../../rules/plan.ts';
import { compileRegex } from '../../rules/regex.ts';
import { findName, unknownName } from '../names.ts';
import type { WrittenRule } from '../schema/rule.ts';
import type { RuleContext } from './context.ts';

type Written = NonNullable<WrittenRule['receipt']>;

export function buildReceipt(rule: WrittenRule, plan: Plan, context: RuleContext): ReceiptRequest | undefined {
  const { receipt } = rule;
  const { settings, report } = context;
  if (!receipt || report.isDamaged(receipt)) return undefined;
  if (!plan.send && rule.process === undefined) {
    return report.error(
      rule,
      'receipt',
      '"receipt" is the answer to a delivery, so it needs "send", "move" or "process".',
    );
  }
  if (receipt.watch !== undefined)
    return { withinMs: receipt.within, files: buildFiles(receipt, receipt.watch, context) };
  if ([receipt.name, receipt.contents, receipt.rejected].some(Boolean)) {
    return report.error(
      rule,
      'receipt',
      '"receipt" describes an answer file, so it needs the "watch" where that turns up.',
    );
  }
  const answers = ({ partner }: { partner?: string }): boolean =>
    /^dropgate:/i.test(settings.partners[partner ?? '']?.url ?? '');
  if (plan.send && !settings.core && report.errorCount === 0 && !plan.send.targets.some(answers)) {
    const wayOut = 'For an answer file, add "watch" and "name: \'{name}.ack\'".';
    return report.error(
      rule,
      'receipt',
      `Only another dropgate can acknowledge a file, and no target is one. ${wayOut}`,
    );
  }
  return { withinMs: receipt.within };
}

function buildFiles(written: Written, watchName: string, { settings, report }: RuleContext): AnswerFiles | undefined {
  const watches = settings.watch.map(({ name }) => name);
  const watch = findName(watchName, watches);
  if (watch === undefined) return report.error(written, 'watch', unknownName(watchName, 'watch', 'watch', watches));
  const { name = '*', contents, rejected } = written;
  const files: AnswerFiles = {
    watch,
    accepted: { name, contents },
    rejected: typeof rejected === 'string' ? { name: rejected } : rejected && { name, ...rejected },
  };
  if (!namesTheFile(files.accepted)) {
    const wayOut = 'Put {name} or {stem} in its "name" or its "contents", as in "name: \'{name}.ack\'".';
    return report.error(written, 'name', `Nothing tells which file an answer is for. ${wayOut}`);
  }
  if (files.rejected?.name === name && files.rejected.contents === contents) {
    return report.error(
      written,
      'rejected',
      'Every answer would reject the file. Give this another name, or "contents".',
    );
  }
  if (files.rejected?.name === name && files.rejected.contents === undefined) {
    return report.error(written, 'rejected', 'Every answer of this name would reject the file. Give it "contents".');
  }
  for (const [index, pattern] of patternsOf(files).entries()) {
    report.attempt(written, index === 0 ? 'name' : 'rejected', () =>
      compileGlob(pattern.name.replace(PLACEHOLDER, 'a')),
    );
    if (pattern.name.includes('/'))
      report.error(written, 'name', 'This is a name alone. The answer may lie in any folder of its watch.');
    const source = pattern.contents;
    if (source === undefined) continue;
    report.attempt(written, index === 0 ? 'contents' : 'rejected', () =>
      compileRegex(filledExpression(source, 'a'), false),
    );
  }
  return files;
}
