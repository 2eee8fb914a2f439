import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { FormSchemas, SetupSection, TrialResult, WrittenMap } from '../../api/editing.ts';
import type { Subject } from '../rules/edit-dialog.tsx';
import { Fields, type FormProps, MoreFields, otherKeys } from '../rules/form/fields.tsx';
import { asMap, asText, asTexts, fromTexts, keysOf, type Schema, withKey } from '../rules/written.ts';
import { Trial } from './trial.tsx';

const usualKeys: Record<SetupSection, string[]> = {
  partners: 'name url user password key hostKey fingerprint endpoint region accessKeyId secretAccessKey'.split(' '),
  notify: 'name url format routingKey from to user password community'.split(' '),
  schedules: 'name cron timezone process args notify'.split(' '),
  expect: 'name watch file by within timezone'.split(' '),
};

const labels = { args: 'Arguments', by: 'Deadline', cron: 'When', except: 'Holidays' };
const nameField: Schema = { type: 'string', description: 'What rules and Processes call it.' };

interface SetupFormProps extends FormProps {
  section: SetupSection;
  subject: Subject;
  keysByScheme: FormSchemas['keysByScheme'];
}

/** `schema` is that of the whole section. */
export function SetupForm({ section, subject, keysByScheme, schema: whole, value, onChange }: SetupFormProps): VNode {
  const own = whole.items ?? (whole.additionalProperties || {});
  const schema = { properties: { name: nameField, ...keysOf(own) }, required: ['name', ...(own.required ?? [])] };
  const byScheme = section === 'partners' || section === 'notify' ? keysByScheme[section] : undefined;
  // Fields keep their rows themselves, so they are made anew when a value is set from outside.
  const [round, setRound] = useState(0);
  // A field that was written stays in sight when it is emptied.
  const written = { ...subject.value, ...value };

  function suits(key: string): boolean {
    // Work in the queue knows a partner or a channel by its name.
    if (key === 'name') return !byScheme || !subject.isSaved;
    const url = asText(value.url).trim().toLowerCase();
    if (!byScheme || key in written || url.startsWith('${')) return true;
    const [, taken = []] = Object.entries(byScheme).find(([scheme]) => url.startsWith(`${scheme}:`)) ?? [];
    return taken.includes(key) || !Object.values(byScheme).flat().includes(key);
  }

  function trust({ setting, fingerprint, ofJump }: NonNullable<TrialResult['pin']>): void {
    const pinned = (map: WrittenMap): WrittenMap =>
      withKey(map, setting, fromTexts([...asTexts(map[setting]), fingerprint]));
    onChange(ofJump ? { ...value, jump: pinned(asMap(value.jump)) } : pinned(value));
    setRound(round + 1);
  }

  const fields = { schema, value, labels, onChange };
  return (
    <>
      <div key={round}>
        <Fields {...fields} keys={usualKeys[section].filter(suits)} />
        <MoreFields {...fields} title="More settings" keys={otherKeys(schema, usualKeys[section]).filter(suits)} />
      </div>
      <Trial section={section} value={value} put={subject.put} onTrust={trust} />
    </>
  );
}
