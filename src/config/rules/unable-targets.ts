import { isBucketUrl } from '../../rules/destination.ts';
import type { BuiltRule } from './build-rule.ts';
import type { RuleContext } from './context.ts';

/** Tells now of a `send` that would fail for every file. */
export function warnOfUnableTargets({ rule, written }: BuiltRule, { settings, report }: RuleContext): void {
  const send = rule.plan?.send;
  for (const { partner, template } of send?.ifExists === 'append' ? send.targets : []) {
    const url = partner === undefined ? String(template[0]?.value) : (settings.partners[partner]?.url ?? '');
    const protocol = isBucketUrl(url) ? 'S3' : partner !== undefined && url.startsWith('http') ? 'HTTP' : undefined;
    if (protocol) report.warn(written, 'ifExists', `${protocol} cannot append, so every file would fail.`);
  }
}
