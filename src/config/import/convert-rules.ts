import type { WrittenMap } from '../../api/editing.ts';
import { Fault, isFault } from '../../base/fault.ts';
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
    if (!hasCriteria && enabled && !converted.default && /^default([ _-]?rule)?$/i.test(written)) {
      converted.default = action;
      continue;
    }
    if (!hasCriteria && enabled) {
      note('with no criteria it matched no file, and here it would match all, so it is disabled.');
      enabled = false;
    }
    const name = uniqueName(written, names);
    if (name !== written) note(`another rule has this name, so it is now "${name}".`);
    converted.rules.push({
      name,
      ...(description && { description }),
      ...(!enabled && { enabled }),
      ...(hasCriteria && { when }),
      ...(when.fullPath && !conversion.isWindows && { caseSensitive: true }),
      ...action,
    });
  }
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
