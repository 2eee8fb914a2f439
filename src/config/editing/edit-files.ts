import { isMap, isScalar } from 'yaml';
import type { Written, WrittenMap } from '../../api/editing.ts';
import { Fault, ProblemsError } from '../../base/fault.ts';
import { findKey } from '../schema/shapes.ts';
import { parseDocument, parseYaml } from '../yaml/parse-yaml.ts';
import { type Block, type Blocks, cutBlocks, joinBlocks } from './blocks.ts';
import { cutList, cutNamed, type Entry, type List, parseLines, patchLines, writeList } from './edit-list.ts';
import { documentLines, newLines } from './patch.ts';
import type { EditedFile } from './read-files.ts';
import { isWrittenMap, mapOf, mapsOf, sameWritten, toWritten } from './written.ts';

/** A file of rules, or the configuration, taken apart so that it can be written with other entries. */
interface FileEditor<Contents> {
  /** Of the list under `key`, or of the file's own. JSON has none. */
  blocksOf(key?: string): (Block | undefined)[];
  write(contents: Contents): string;
}

/** The top-level keys that hold a map by name, and not a list. */
export const isNamed = (key: string): boolean => key === 'partners' || key === 'notify';

export type Sections = Record<string, Entry[] | WrittenMap | undefined>;

export function editRuleFile(file: EditedFile): FileEditor<Entry[]> {
  const list = isJson(file.text) ? undefined : cutList(linesOf(file.text), false);
  return {
    blocksOf: () => list?.blocks ?? [],
    write(entries) {
      const values = entries.map(({ value }) => value);
      if (!list) return jsonLike(file.text, values);
      return firstFaithful(
        file,
        (spellOut) => writeList(list, entries, spellOut),
        (written) => sameWritten(mapsOf(written), values),
      );
    },
  };
}

export function editConfiguration(file: EditedFile): FileEditor<Sections> {
  const before = isWrittenMap(file.written) ? file.written : {};
  const top = isJson(file.text) ? undefined : cutKeys(file);
  const blockOf = (key: string): Block | undefined => top?.blocks[top.keys.findIndex((found) => findKey(found, [key]))];
  const lists = new Map<string, List & { keys?: string[] }>();
  const listOf = (key: string): List & { keys?: string[] } => {
    const lines = blockOf(key)?.body ?? [`${key}:`];
    if (!lists.has(key)) lists.set(key, isNamed(key) ? cutNamed(lines) : cutList(lines, true));
    return lists.get(key) as List;
  };

  function bodyOf(key: string, section: Sections[string], spellOut: boolean): string[] {
    if (section === undefined) return [];
    if (Array.isArray(section)) return writeList(listOf(key), section, spellOut);
    const body = blockOf(key)?.body;
    if (!body) return newLines({ [key]: section });
    return patchLines(body, { [key]: before[key] ?? null }, { [key]: section }, spellOut) ?? body;
  }

  function writeYaml(cut: Blocks, sections: Sections, changed: string[], spellOut: boolean): string[] {
    const blocks = [...cut.blocks];
    for (const key of spellOut
      ? Object.keys(sections).filter((one) => blockOf(one) || changed.includes(one))
      : changed) {
      const [block, body] = [blockOf(key), bodyOf(key, sections[key], spellOut)];
      if (block) blocks[cut.blocks.indexOf(block)] = { ...block, body };
      else blocks.push({ above: blocks.length > 0 ? [''] : [], comment: [], body, indent: 0 });
    }
    return joinBlocks({ ...cut, blocks });
  }

  return {
    blocksOf(key = '') {
      if (!top) return [];
      const { blocks, keys } = listOf(key);
      return keys ? Object.keys(mapOf(before[key])).map((name) => blocks[keys.indexOf(name)]) : blocks;
    },
    write(sections) {
      const values = Object.entries(sections).map(([key, section]): [string, Written | undefined] => [
        key,
        Array.isArray(section) ? writtenOf(key, section) : section,
      ]);
      const holds = (map: WrittenMap, key: string, value: Written | undefined): boolean =>
        sameWritten(Array.isArray(value) ? mapsOf(map[key]) : (map[key] ?? none(key)), value ?? none(key));
      const changes = values.filter(([key, value]) => !holds(before, key, value));
      if (changes.length === 0) return file.text;
      if (!top) {
        const json = JSON.parse(file.text) as WrittenMap;
        const spelt = changes.map(([key, value]) => [findKey(key, Object.keys(json)) ?? key, value]);
        return jsonLike(file.text, { ...json, ...Object.fromEntries(spelt) });
      }
      const expected = Object.entries({ ...before, ...Object.fromEntries(values) });
      const changed = changes.map(([key]) => key);
      return firstFaithful(
        file,
        (spellOut) => writeYaml(top, sections, changed, spellOut),
        (written) => expected.every(([key, value]) => holds(isWrittenMap(written) ? written : {}, key, value)),
      );
    },
  };
}

const none = (key: string): Written => (isNamed(key) ? {} : null);

function writtenOf(section: string, entries: Entry[]): Written {
  if (!isNamed(section)) return entries.map(({ value }) => value);
  return Object.fromEntries(entries.map(({ key, value }) => [key, value]));
}

function cutKeys({ text }: EditedFile): Blocks & { keys: string[] } {
  const document = parseLines(linesOf(text));
  let lines = linesOf(text);
  if (isMap(document.contents) && (document.contents.flow || lines.every((line) => !/^[^\s#-]/.test(line)))) {
    document.contents.flow = false;
    lines = document.contents.items.length > 0 ? documentLines(document) : [];
  }
  const source = { name: '', text: lines.join('\n') };
  const { contents } = parseDocument(source);
  const keys = isMap(contents) ? contents.items.flatMap(({ key }) => (isScalar(key) ? [key] : [])) : [];
  const starts = keys.map(({ range }) => source.text.slice(0, range?.[0]).split('\n').length - 1);
  return { ...cutBlocks(lines, starts), keys: keys.map(({ value }) => String(value)) };
}

/** The new text is read back, since an alias can carry a change to places that were meant to stay. */
function firstFaithful(
  { name, schema }: EditedFile,
  write: (spellOut: boolean) => string[],
  isFaithful: (written: Written) => boolean,
): string {
  for (const spellOut of [false, true]) {
    try {
      const text = write(spellOut)
        .map((line) => `${line}\n`)
        .join('');
      if (isFaithful(toWritten(parseYaml({ name, text }), schema))) return text;
    } catch (error) {
      if (!(error instanceof ProblemsError)) throw error;
    }
  }
  throw new Fault('invalid', `This change would alter other parts of ${name} too. Make it in the file itself.`);
}

function linesOf(text: string): string[] {
  return text === '' ? [] : text.replace(/\n$/, '').split('\n');
}

function isJson(text: string): boolean {
  try {
    return Boolean(JSON.parse(text));
  } catch {
    return false;
  }
}

function jsonLike(original: string, value: unknown): string {
  return `${JSON.stringify(value, null, /\n([ \t]+)\S/.exec(original)?.[1] ?? 2)}\n`;
}
