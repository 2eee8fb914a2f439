import { parseTemplate, type Scope, type Template } from '../../rules/template.ts';
import { splitReferences } from '../references.ts';
import type { RuleContext } from './context.ts';

/** Text for a Process or a shell, with its variables and its references. */
export function buildTemplate(written: string, scope: Scope, { settings, report }: RuleContext): Template {
  return splitReferences(written, settings.folder, report).flatMap((part, index): Template => {
    if (index % 2 === 0) return parseTemplate(part, scope);
    if (report.referenced.has(part)) report.secrets.add(part);
    // A secret may hold any sign, so it is never parsed.
    return [{ kind: 'path', value: part }];
  });
}
