import { Fault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { hostPaths } from '../base/path-system.ts';
import type { Location, NewEvent, Piece } from '../model/work.ts';

export interface FoundFile {
  watch: string;
  /** Below the watch. */
  path: string;
  source: Location;
  size: number;
  mtimeMs: number;
  /** Given where the rule book needs it. */
  firstLine?: string;
  /** The name of a file beside it as it is spelt there, which may be in another letter case. */
  spell?(name: string): string;
}

/** What one decision is about. */
export interface Facts {
  rule: string;
  now: number;
  file?: FoundFile;
  event?: NewEvent;
  group?(name: string): string;
  /** Set when %FA_NUM. is first used, so that it is the same throughout one decision. */
  serial?: number;
}

export interface Variable {
  needs?: 'file' | 'event';
  kind: Piece['kind'];
  value(facts: Facts): string;
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** A partner's names may hold what separates folders or names a drive here, and would then lead elsewhere. */
export function wayBelowWatch({ path }: Pick<FoundFile, 'path'>, system = hostPaths): string {
  if (system.withSlashes(path) === path && !system.isAbsolute(path)) return path;
  throw new Fault(
    'invalid',
    `The name "${printable(path)}" is refused: on ${system.name} it would lead to another folder`,
  );
}

/** A leading dot does not start an extension. */
function splitName({ path }: FoundFile): [stem: string, extension: string] {
  const name = nameOf(path);
  const dot = name.lastIndexOf('.');
  return dot > 0 ? [name.slice(0, dot), name.slice(dot)] : [name, ''];
}

function ofFile(value: (file: FoundFile) => string, kind: Piece['kind'] = 'data'): Variable {
  return { needs: 'file', kind, value: ({ file }) => (file ? value(file) : '') };
}

function ofEvent(value: (event: NewEvent) => string): Variable {
  return { needs: 'event', kind: 'data', value: ({ event }) => (event ? value(event) : '') };
}

/** dropgate's own events have the path below the watch as `file`, and the whole one as `source`. */
function fileOf({ source, fields }: NewEvent): string {
  return String((source === 'dropgate' ? fields?.source : undefined) ?? fields?.file ?? '');
}

function clock(prefix: string, time: (facts: Facts) => number, needs?: 'file'): Record<string, Variable> {
  const pad = (value: number, width = 2): string => String(value).padStart(width, '0');
  const year = (date: Date): string => pad(date.getFullYear(), 4);
  const month = (date: Date): string => pad(date.getMonth() + 1);
  const day = (date: Date): string => pad(date.getDate());
  const hour = (date: Date): string => pad(date.getHours());
  const minutes = (date: Date): string => pad(date.getMinutes());
  const seconds = (date: Date): string => pad(date.getSeconds());
  const of = (...parts: ((date: Date) => string)[]): Variable => ({
    needs,
    kind: 'data',
    value(facts) {
      const date = new Date(time(facts));
      return parts.map((part) => part(date)).join('');
    },
  });
  return {
    [`${prefix}DATE`]: of(year, month, day),
    [`${prefix}DATE_YEAR`]: of(year),
    [`${prefix}DATE_MONTH`]: of(month),
    [`${prefix}DATE_DAY`]: of(day),
    [`${prefix}TIME`]: of(hour, minutes, seconds),
    [`${prefix}TIME_HOUR`]: of(hour),
    [`${prefix}TIME_MINUTES`]: of(minutes),
    [`${prefix}TIME_SECONDS`]: of(seconds),
  };
}

let lastSerial = 0;

function serial(facts: Facts): string {
  if (facts.serial === undefined) {
    lastSerial = Math.max(lastSerial + 1, Date.now());
    facts.serial = lastSerial;
  }
  return String(facts.serial);
}

const variables: Record<string, Variable> = {
  FA_FILE_FOUND: ofFile(({ source }) => source.path, 'path'),
  FA_WATCHED_FILE_FOUND: ofFile(({ source }) => source.path, 'path'),
  FA_PATH_FOUND: ofFile(({ source, path }) => source.path.slice(0, -nameOf(path).length), 'path'),
  FA_RELATIVE: ofFile(wayBelowWatch, 'path'),
  FA_DRIVE_FOUND: ofFile(({ source }) => /^[a-z]:/i.exec(source.path)?.[0] ?? '', 'path'),
  FA_NOT_PATH: ofFile(({ path }) => nameOf(path)),
  FA_NAME_FOUND: ofFile((file) => splitName(file)[0]),
  FA_EXT_FOUND: ofFile((file) => splitName(file)[1]),
  FA_EXT_FOUND_NP: ofFile((file) => splitName(file)[1].slice(1)),
  FA_SIZE: ofFile(({ size }) => String(size)),
  FA_WATCH: ofFile(({ watch }) => watch),
  FA_EVENT_TITLE: ofEvent(({ title }) => title),
  FA_EVENT_CONTENTS: ofEvent(({ contents }) => contents),
  FA_EVENT_FILE: { ...ofEvent(fileOf), kind: 'path' },
  FA_RULE: { kind: 'data', value: ({ rule }) => rule },
  FA_FSTYPE: { kind: 'data', value: () => hostPaths.name },
  FA_NUM: { kind: 'data', value: serial },
  ...clock('FA_', ({ now }) => now),
  ...clock('FA_F', ({ file }) => file?.mtimeMs ?? 0, 'file'),
};

export const variableNames = Object.keys(variables);

/** By its name in upper case, without the `%` and the dot. */
export function findVariable(name: string): Variable | undefined {
  if (!/^FA_\d\d?$/.test(name)) return variables[name];
  const index = Number(name.slice(3));
  return ofFile(({ source }) => source.path.split(hostPaths.separator).filter(Boolean)[index] ?? '');
}
