import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { readFirstLine } from '../../agent/watching/first-line.ts';
import { Fault, messageOf } from '../../base/fault.ts';
import { fold } from '../../base/names.ts';
import { readTextFile } from '../../base/text.ts';
import { findLibraryProcess } from '../../config/library.ts';
import type { Step } from '../../language/program.ts';
import { isWhole } from '../../model/copy.ts';
import { type Cursor, readCursor } from '../../model/cursor.ts';
import type { StepRecord } from '../../model/records.ts';
import type { Settings } from '../../model/settings.ts';
import type { Action } from '../../model/work.ts';
import type { RuleBook } from '../../rules/rule-book.ts';
import type { FoundFile } from '../../rules/variables.ts';
import { changeEntry } from '../../store/change-entry.ts';
import type { EntryRow, Spec } from '../../store/entry.ts';
import type { Sql } from '../../store/sql.ts';
import { addTexts } from '../../store/texts.ts';
import { INDEX_OF } from '../statements/rule/indexes.ts';
import { newEntry } from './new-entry.ts';
import { programOf } from './programs.ts';

/**
 * Gives an entry the work that today's rules and Processes would give it, and gives its row as it then is. A step that
 * has succeeded and is still the same is not repeated, wherever it now stands.
 */
export async function decideAgain(tx: Sql, row: EntryRow, settings: Settings, rules: RuleBook): Promise<EntryRow> {
  const old = JSON.parse(row.spec) as Spec;
  const cursor = readCursor(row.cursor, row.generation);
  if (Object.values(cursor.copies).some(isWhole) || (row.status !== null && cursor.startedIn !== undefined)) {
    throw refusal(row, 'it is in the middle of a step. Retry it as it is, or cancel it first');
  }
  const { rule, action } = old.file ? await decideFile(row, old, settings, rules) : readProcess(row, old, settings);
  const { origin, submitter, watch, path } = row;
  const overrides = old.work?.kind === 'process' ? old.work.overrides : undefined;
  const occasion = { origin, submitter, rule, watch: watch ?? undefined, path: path ?? undefined, overrides };
  const entry = newEntry(action, { ...occasion, file: old.file, depth: old.depth, final: old.final }, settings);
  const spec: Spec = { ...entry.spec, repeat: old.repeat, retained: undefined };
  if (!old.file) spec.notify = old.notify;
  if (spec.work?.kind === 'process') {
    // Its dates and numbers stay, or no step that uses them would be known again.
    if (old.work?.kind === 'process')
      Object.assign(spec.work, { submittedAt: old.work.submittedAt, seed: old.work.seed });
    await addTexts(tx, new Map([[spec.work.textHash, entry.text ?? '']]));
  }
  const planned = await stepsOf(tx, spec);
  const places = newPlaces(await stepsOf(tx, old), planned);
  const codes = Object.entries(cursor.codes).flatMap(([index, code]) => {
    const place = places.get(Number(index));
    return code === 0 && place !== undefined ? [[place, code] as const] : [];
  });
  const carried = new Set(codes.map(([index]) => index));
  const stepsDone = (cursor.stepsDone && [...planned.keys()].every((index) => carried.has(index))) || undefined;
  const records = JSON.parse(row.steps ?? '[]') as StepRecord[];
  const next: Cursor = {
    ...cursor,
    codes: Object.fromEntries(codes),
    files: undefined,
    answered: undefined,
    stepsDone,
    edition: (cursor.edition ?? 0) + 1,
  };
  const changes = {
    rule: rule ?? null,
    process: entry.process ?? null,
    partner: entry.partner ?? null,
    lane: entry.lane ?? null,
    spec: JSON.stringify(spec),
    cursor: JSON.stringify(next),
    steps: JSON.stringify(records.map((record) => ({ ...record, index: places.get(record.index) ?? FORMER_STEP }))),
  };
  await changeEntry(tx, row.number, changes);
  return { ...row, ...changes };
}

/** The index of a record whose step the entry no longer has. */
const FORMER_STEP = -1000;

function refusal({ number }: EntryRow, why: string): Fault {
  return new Fault('invalid', `Process ${number} cannot be decided again: ${why}.`);
}

async function decideFile(
  row: EntryRow,
  old: Spec,
  settings: Settings,
  rules: RuleBook,
): Promise<{ rule: string; action: Action }> {
  const { source, version } = old.file as NonNullable<Spec['file']>;
  const { watch, path } = row;
  if (watch === null || path === null || !settings.watch.some(({ name }) => name === watch)) {
    throw refusal(row, `this configuration has no watch "${watch}"`);
  }
  const file: FoundFile = { watch, path, source, size: version.size, mtimeMs: Number(version.mtime || 0) / 1e6 };
  file.spell = (name) => old.steps?.companions?.find((known) => fold(known.name) === fold(name))?.name ?? name;
  if (source.partner === undefined && rules.needsFirstLine?.(file)) {
    file.firstLine = await readFirstLine(readCursor(row.cursor, row.generation).movedTo ?? source.path).catch(
      (error: unknown) => Promise.reject(refusal(row, messageOf(error))),
    );
  }
  const decision = rules.decideFile(file, row.arrived_at);
  if (decision.kind !== 'act') {
    throw refusal(row, 'reason' in decision ? decision.reason.replace(/\.$/, '') : 'no rule matches its file now');
  }
  for (const companion of decision.action.steps?.companions ?? []) {
    const claimed = old.steps?.companions?.find(({ name }) => name === companion.name);
    if (!claimed) throw refusal(row, `its rule now wants ${companion.name} with it. Drop the whole set again`);
    Object.assign(companion, { version: claimed.version, marker: claimed.marker });
  }
  return decision;
}

function readProcess(row: EntryRow, { work }: Spec, settings: Settings): { rule?: string; action: Action } {
  if (work?.kind !== 'process') throw refusal(row, 'it has no Process');
  const { file, symbols } = work;
  const path =
    findLibraryProcess(settings, file) ?? [resolve(settings.folder, file), resolve(file)].find((it) => existsSync(it));
  if (path === undefined) throw refusal(row, `there is no file ${file}`);
  return {
    rule: row.rule ?? undefined,
    action: { work: { kind: 'process', file, symbols, text: readTextFile(path) } },
  };
}

/** For each step's index, a text that is the same for steps that do the same. */
async function stepsOf(tx: Sql, { work, steps }: Spec): Promise<Map<number, string>> {
  const all = await stepsOfWork(tx, work);
  return steps?.run ? all.set(INDEX_OF.run, JSON.stringify(steps.run)) : all;
}

async function stepsOfWork(tx: Sql, work: Spec['work']): Promise<Map<number, string>> {
  if (work?.kind !== 'process')
    return new Map((work?.targets ?? []).map((target, index) => [index, JSON.stringify(target)]));
  const { steps, options } = await programOf(tx, work);
  const essence = (step: Step): unknown => {
    if (step.kind !== 'copy') return { ...step, line: 0, label: '' };
    return [step.from, step.to].map(({ side, path, pipe, wildcard }) => [
      side === 'snode' && options.snode,
      path,
      pipe,
      wildcard,
    ]);
  };
  return new Map(steps.map((step, index) => [index, JSON.stringify(essence(step))]));
}

function newPlaces(before: Map<number, string>, now: Map<number, string>): Map<number, number> {
  const free = new Map(now);
  const places = new Map<number, number>();
  for (const [index, text] of before) {
    const place = [...free].find(([, other]) => other === text)?.[0];
    if (place === undefined) continue;
    places.set(index, place);
    free.delete(place);
  }
  return places;
}
