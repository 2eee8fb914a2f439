import { basename, dirname } from 'node:path';
import { type Draft, setupSections, type WrittenMap } from '../../api/editing.ts';
import { Fault } from '../../base/fault.ts';
import { ruleSchema } from '../schema/rule.ts';
import type { Schema } from '../schema/shapes.ts';
import { watchSchema } from '../schema/watch.ts';
import { editConfiguration, editRuleFile, type Sections } from './edit-files.ts';
import type { Entry } from './edit-list.ts';
import type { EditedFiles } from './read-files.ts';
import { maskArguments, restoreArguments } from './secret-arguments.ts';
import { maskSecrets, restoreSecrets } from './secret-settings.ts';
import { readItems, toEntries } from './setup.ts';
import { asRead, isWrittenMap, mapsOf, sameWritten } from './written.ts';

const ruleId = (file: number, position: number): string => `rule-${file}-${position}`;
const watchId = (position: number): string => `watch-${position}`;

export function toDraft({ revision, settings, top, ruleFiles }: EditedFiles): Draft {
  const passwordSymbols = new Map<string, string[]>();
  const masked = (value: WrittenMap, beside: string, section = 'rules'): WrittenMap =>
    maskArguments(maskSecrets(section, value), [beside, ...settings.processes], passwordSymbols);
  const draft: Draft = {
    revision,
    rules: ruleFiles.flatMap(({ file: { path }, rules }, index) =>
      rules.map((rule, at) => ({ id: ruleId(index, at), file: basename(path), rule: masked(rule, dirname(path)) })),
    ),
    watch: mapsOf(top.watch).map((watch, at) => ({ id: watchId(at), watch })),
  };
  for (const key of ['default', 'error'] as const) {
    const section = top[key];
    if (isWrittenMap(section)) draft[key] = masked(section, settings.folder);
  }
  for (const section of setupSections) {
    const items = readItems(top, section).map(({ id, value }) => ({
      id,
      value: masked(value, settings.folder, section),
    }));
    if (items.length > 0) draft[section] = items;
  }
  return draft;
}

/** The new text of each file that the draft changes. Files that gain a rule come first. */
export function changedFiles(files: EditedFiles, draft: Draft): Map<string, string> {
  if (draft.revision !== files.revision) {
    throw new Fault('changed', 'The files have changed since they were read. Load them again, and redo the change.');
  }
  const { configuration, top } = files;
  const editor = editConfiguration(configuration);
  const ruleEditors = files.ruleFiles.map(({ file }) => (file === configuration ? undefined : editRuleFile(file)));

  const origins = new Map<string | undefined, Omit<Entry, 'value'> & { home?: number }>();
  for (const [home, { rules }] of files.ruleFiles.entries()) {
    const blocks = ruleEditors[home]?.blocksOf() ?? editor.blocksOf('rules');
    for (const [at, before] of rules.entries()) origins.set(ruleId(home, at), { before, block: blocks[at], home });
  }
  for (const [at, before] of mapsOf(top.watch).entries()) {
    origins.set(watchId(at), { before, block: editor.blocksOf('watch')[at] });
  }
  const used = new Set<string | undefined>();
  const entry = (id: string | undefined, value: WrittenMap, schema: Schema): Entry & { home?: number } => {
    const origin = origins.get(id);
    // A second use of an id is a copy, which leaves the comments with the first.
    const place = used.has(id) ? {} : origin;
    used.add(id);
    return { ...place, value: restored(value, schema, origin?.before) };
  };

  const sections: Sections = { watch: draft.watch.map(({ id, watch }) => entry(id, watch, watchSchema)) };
  for (const key of ['default', 'error'] as const) {
    const [section, before] = [draft[key], top[key]];
    sections[key] = section && restored(section, ruleSchema, isWrittenMap(before) ? before : undefined);
  }
  for (const section of setupSections) {
    const items = draft[section];
    if (items) sections[section] = toEntries(top, section, items, editor.blocksOf(section));
  }
  const rules = draft.rules.map(({ id, rule }) => entry(id, rule, ruleSchema));
  const homes = settle(rules.map(({ home }) => home));
  const changes: { path: string; text: string; gains: boolean }[] = [];
  for (const [home, { file, rules: before }] of files.ruleFiles.entries()) {
    const entries = rules.filter((_rule, at) => homes[at] === home);
    const ruleEditor = ruleEditors[home];
    const values = entries.map(({ value }) => value);
    if (!ruleEditor) sections.rules = entries;
    else if (!sameWritten(values, before)) {
      changes.push({
        path: file.path,
        text: ruleEditor.write(entries),
        gains: entries.some((one) => one.home !== home),
      });
    }
  }
  const text = editor.write(sections);
  if (text !== configuration.text) changes.push({ path: configuration.path, text, gains: false });
  return new Map(changes.sort((a, b) => Number(b.gains) - Number(a.gains)).map((change) => [change.path, change.text]));
}

function restored(value: WrittenMap, schema: Schema, before: WrittenMap | undefined): WrittenMap {
  return restoreArguments(restoreSecrets('rules', asRead(value, schema), before), before);
}

/** Files are read in order. As many rules as that allows stay in theirs, and each other one joins its neighbour. */
function settle(homes: (number | undefined)[]): number[] {
  interface Run {
    at: number;
    length: number;
    previous?: Run;
  }
  const longest = (runs: (Run | undefined)[]): Run | undefined =>
    runs.reduce((best, run) => (run && run.length >= (best?.length ?? 0) ? run : best), undefined);
  const endingIn: Run[] = [];
  for (const [at, home] of homes.entries()) {
    if (home === undefined) continue;
    const previous = longest(endingIn.slice(0, home + 1));
    endingIn[home] = { at, length: (previous?.length ?? 0) + 1, previous };
  }
  const staying: number[] = [];
  for (let run = longest(endingIn); run; run = run.previous) staying[run.at] = homes[run.at] as number;
  let current = staying.find((home) => home !== undefined) ?? 0;
  return homes.map((_home, at) => {
    current = staying[at] ?? current;
    return current;
  });
}
