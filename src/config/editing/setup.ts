import type { DraftItem, SetupSection, WrittenMap } from '../../api/editing.ts';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { channelSchema } from '../schema/channels.ts';
import { expectSchema, scheduleSchema } from '../schema/events.ts';
import { partnerSchema } from '../schema/partners.ts';
import type { Schema } from '../schema/shapes.ts';
import type { Block } from './blocks.ts';
import { isNamed } from './edit-files.ts';
import type { Entry } from './edit-list.ts';
import { restoreArguments } from './secret-arguments.ts';
import { restoreSecrets } from './secret-settings.ts';
import { asRead, mapOf, mapsOf } from './written.ts';

// Partners, channels, schedules and expected files. In a draft all are lists, though the first two are maps in the file.

const schemas: Record<SetupSection, Schema> = {
  partners: partnerSchema,
  notify: channelSchema,
  schedules: scheduleSchema,
  expect: expectSchema,
};

function savedIn(top: WrittenMap, section: SetupSection): { id: string; key?: string; value: WrittenMap }[] {
  const saved = isNamed(section)
    ? Object.entries(mapOf(top[section])).map(([key, value]) => ({ key, value: mapOf(value) }))
    : mapsOf(top[section]).map((value) => ({ value }));
  return saved.map((item, at) => ({ id: `${section}-${at}`, ...item }));
}

/** With their secrets. */
export function readItems(top: WrittenMap, section: SetupSection): DraftItem[] {
  return savedIn(top, section).map(({ id, key, value }) => ({
    id,
    value: key === undefined ? value : { ...value, name: key },
  }));
}

export function toEntries(
  top: WrittenMap,
  section: SetupSection,
  items: DraftItem[],
  blocks: (Block | undefined)[],
): Entry[] {
  const unused = new Map(savedIn(top, section).map((saved, at) => [saved.id, { ...saved, block: blocks[at] }]));
  const names = new Set<string>();
  return items.map(({ id = '', value: given }) => {
    const { key: keyBefore, value: before, block } = unused.get(id) ?? {};
    unused.delete(id);
    const restored = (map: WrittenMap): WrittenMap =>
      restoreArguments(restoreSecrets(section, asRead(map, schemas[section]), before), before);
    if (!isNamed(section)) return { value: restored(given), before, block };
    const { name, ...settings } = given;
    const key = name === keyBefore ? String(name) : String(name ?? '').trim();
    if (key === '') throw new Fault('invalid', `Each entry under "${section}" needs a name.`);
    if (names.has(key)) throw new Fault('invalid', `There is a "${printable(key)}" under "${section}" already.`);
    names.add(key);
    return { value: restored(settings), before, block, key, keyBefore };
  });
}
