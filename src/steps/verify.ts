import { clip } from '../base/clip.ts';
import { Fault } from '../base/fault.ts';
import { plural } from '../base/format.ts';
import { printable } from '../base/names.ts';
import type { ContentRules } from '../model/steps.ts';
import { compileRegex } from '../rules/regex.ts';
import { lineText, RecordScan, type Records } from './records.ts';

export interface ContentCheck {
  /** Takes the file's bytes in order, from the first. It keeps no reference to `chunk`. */
  update(chunk: Buffer): void;
  /** Says what was found, or throws the Fault 'invalid' with what is wrong. */
  finish(): string;
}

export function checkContent(rules: ContentRules): ContentCheck {
  const scan = new RecordScan(rules.recordLength);
  return { update: (chunk) => scan.update(chunk), finish: () => judge(rules, scan.finish()) };
}

function judge({ header, trailer, recordLength }: ContentRules, { count, first, last, flaw }: Records): string {
  const frame = [header, trailer].filter((line) => line !== undefined).length;
  if (frame > 0 && count === 0) throw new Fault('invalid', 'The file is empty');
  const counts = [
    header === undefined ? undefined : countIn(first, header, 'The first line', 'header'),
    trailer === undefined ? undefined : countIn(last, trailer, 'The last line', 'trailer'),
  ];
  if (count < frame) throw new Fault('invalid', 'The file has one line, and needs both a header and a trailer');
  if (flaw !== undefined) throw new Fault('invalid', flaw);
  const records = plural(count - frame, 'record');
  for (const [at, stated] of counts.entries()) {
    if (stated === undefined || (/^\s*\+?\d+\s*$/.test(stated) && Number(stated) === count - frame)) continue;
    const says = `The ${at === 0 ? 'header' : 'trailer'} counts ${quoted(stated.replace(/^[\s0]+(?=\d)/, ''))} records`;
    throw new Fault('invalid', `${says}, but the file has ${records}`);
  }
  return recordLength === undefined ? records : `${records} of length ${recordLength}`;
}

/** Throws if the line does not match. Gives the group `records`, if there is one. */
function countIn(bytes: Buffer, expression: string, which: string, role: string): string | undefined {
  const regex = compileRegex(expression, false);
  const text = lineText(bytes);
  // Fixed records are filled up with blanks.
  const line = [text, text.trimEnd()].find(regex.test);
  if (line !== undefined) return regex.groups.includes('records') ? regex.capture(line, 'records') : undefined;
  const doubt = role === 'trailer' ? '. The file may be incomplete' : '';
  throw new Fault('invalid', `${which}, ${quoted(text.trimEnd())}, is not the ${role} ${expression}${doubt}`);
}

function quoted(text: string): string {
  return /^\d+$/.test(text) ? clip(text, 60) : `"${printable(clip(text, 60))}"`;
}
