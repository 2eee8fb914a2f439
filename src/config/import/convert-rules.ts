import type { WrittenMap } from '../../api/editing.ts';
import { Fault, isFault } from '../../base/fault.ts';
import { mappedArguments } from './convert-arguments.ts';
import { convertCriteria } from './convert-criteria.ts';
import { type Conversion, uniqueName } from './convert-watches.ts';
import type { Fields } from './read-export.ts';

const ranges = [
  ['procPriority', 'priority', 15],
  ['procClass', 'class', 255],
] as const;

export function convertRules(all: Fields[], conversion: Conversion): { rules: WrittenMap[]; default?: WrittenMap } {
  const converted: { rules: WrittenMap[]; default?: WrittenMap } = { rules: [] };
  const names = new Set<string>();
  /** Once the default has been met: the rules that stand for it, if one `default` cannot. */
  let defaults: WrittenMap[] | undefined;
  const ordered = all.map((fields) => ({ fields, order: Number.parseFloat(fields.text('priority')) }));
  const rank = (order: number): number => (Number.isNaN(order) ? Number.MAX_VALUE : order);
  for (const [position, { fields }] of ordered.sort((a, b) => rank(a.order) - rank(b.order)).entries()) {
    const written =
      fields
        .text('name')
        .replace(/[\s\u0000-\u001f]+/g, ' ')
        .slice(0, 190)
        .trim() || `rule ${position + 1}`;
    const note = (text: string): void => void conversion.notes.push(`Rule "${written}": ${text}`);
    const when = inRule(written, () => convertCriteria(fields, conversion, note));
    const action = convertAction(fields, conversion, note);
    const status = fields.text('ruleStatus') || 'Enabled';
    let enabled = /^enabled?$/i.test(status);
    if (!enabled && !/^disabled?$/i.test(status)) note(`its status is "${status}", so it is disabled.`);
    const description = fields.text('comments');
    fields.value('lastModified');
    for (const key of fields.unread()) note(`"${key}" is not carried over.`);

    const hasCriteria = Object.keys(when).length > 0;
    const isDefault = !hasCriteria && enabled && !defaults && /^default([ _-]?rule)?$/i.test(written);
    if (!hasCriteria && enabled && !isDefault) {
      note('with no criteria it matched no file, and here it would match all, so it is disabled.');
      enabled = false;
    }
    const watches = [when.watch ?? conversion.folders.flatMap(({ watch }) => watch ?? [])].flat() as string[];
    const variants = typeof action.args === 'string' ? mappedArguments(action.args, watches, conversion, note) : [];
    const rules = (variants.length > 0 ? variants : [undefined]).map((variant): WrittenMap => {
      const isOneOfSeveral = variant !== undefined && variants.length > 1;
      const wanted = isOneOfSeveral ? `${written} (${variant.watches[0]})`.slice(0, 195) : written;
      const name = isDefault && !isOneOfSeveral ? wanted : uniqueName(wanted, names);
      if (name !== wanted) note(`another rule has this name, so it is now "${name}".`);
      return {
        name,
        ...(description && { description }),
        ...(!enabled && { enabled }),
        ...(isOneOfSeveral ? { when: { ...when, watch: variant.watches } } : hasCriteria && { when }),
        ...(when.fullPath && !conversion.isWindows && { caseSensitive: true }),
        ...action,
        ...(variant && { args: variant.args }),
      };
    });
    if (rules.length > 1) note(`its arguments differ from watch to watch, so it is now ${rules.length} rules.`);
    if (!isDefault) converted.rules.push(...rules);
    else if (rules.length > 1) defaults = rules;
    else [defaults, converted.default] = [[], { ...action, ...(variants[0] && { args: variants[0].args }) }];
  }
  converted.rules.push(...(defaults ?? []));
  return converted;
}

function inRule<T>(name: string, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    throw isFault(error) ? new Fault('invalid', `Rule "${name}": ${error.message}`) : error;
  }
}

function convertAction(fields: Fields, { here }: Conversion, note: (text: string) => void): WrittenMap {
  const [file, args] = [here(fields.text('procName')), fields.text('procArgs')];
  const action: WrittenMap = { process: file, ...(args && { args }) };
  for (const [from, key, most] of ranges) {
    const text = fields.text(from);
    if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) action[key] = Number(text);
    else if (text !== '') note(`"${from}" is "${text}", which is not from 1 to ${most}, and is not carried over.`);
  }
  const user = fields.text('notifyUid');
  if (user !== '')
    note(`${user} is no longer notified. Define a channel under "notify", and add "notify" to the rule.`);
  return file === '' ? { skip: true } : action;
}
