import { printable } from '../../base/names.ts';
import { formatLocation, type NewEvent } from '../../model/work.ts';
import type { Run } from './run.ts';

type Fields = Record<string, string | number | undefined>;

/** What every event and notification about an entry tells, and `more`. */
export function fieldsOf({ row, spec }: Run, more: Fields): Record<string, string | number> {
  const { number, path, watch, rule, process } = row;
  const source = spec.file && formatLocation(spec.file.source);
  const fields = { number, file: path, source, watch, rule, process, ...more };
  return Object.fromEntries(
    Object.entries(fields).filter((field): field is [string, string | number] => (field[1] ?? '') !== ''),
  );
}

/** An event about an entry. `key` tells it from the entry's others, so that a repeated run raises it once. */
export function eventOf(
  run: Run,
  event: Pick<NewEvent, 'title' | 'fault' | 'key'>,
  text: string,
  more: Fields = {},
): NewEvent {
  const { number, path, process } = run.row;
  return {
    ...event,
    key: run.keyOf(`${event.title}-${event.key ?? ''}`),
    contents: printable(`#${number} ${path ?? process}: ${text}`),
    fields: fieldsOf(run, more),
    source: 'dropgate',
    final: run.spec.final,
  };
}
