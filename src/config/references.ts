import { resolve } from 'node:path';
import { Fault, isFault } from '../base/fault.ts';
import { readPath } from '../base/read-path.ts';
import { readWrittenFile } from '../base/text.ts';
import { Report } from './report.ts';
import type { TreeNode } from './yaml/tree.ts';

/** `${env:NAME}` or `${file:path}`. A second `$` in front keeps it as text. */
export const REFERENCE = /(\$?\$\{(?:env|file):[^}]*\})/i;

/** The text in parts, of which every second one is the value of a reference. Throws a Fault if one has no value. */
export function splitReferences(text: string, folder: string, report: Report): string[] {
  return text.split(REFERENCE).map((part, index) => {
    if (index % 2 === 0) return part;
    if (part.startsWith('$$')) return part.slice(1);
    const name = part.slice(part.indexOf(':') + 1, -1).trim();
    const value = /^\$\{env/i.test(part)
      ? fromEnvironment(name)
      : fromFile(resolve(folder, readPath(name, { where: 'here' }).path), report);
    report.referenced.add(value);
    return value;
  });
}

/** For a reference that is filled in only when its value is needed. */
export function fillReferences(text: string, folder: string): string {
  return splitReferences(text, folder, new Report()).join('');
}

export function hasAllValues(node: TreeNode, folder: string): boolean {
  if (node.kind === 'map') return node.entries.every(({ value }) => hasAllValues(value, folder));
  if (node.kind === 'list') return node.items.every((item) => hasAllValues(item, folder));
  try {
    return node.kind === 'empty' || Boolean(splitReferences(node.text, folder, new Report()));
  } catch (error) {
    if (isFault(error)) return false;
    throw error;
  }
}

function fromEnvironment(name: string): string {
  const value = process.env[name];
  if (typeof value === 'string' && value !== '') return value;
  throw new Fault('invalid', `The environment variable ${name} is ${value === '' ? 'empty' : 'not set'}.`);
}

function fromFile(path: string, report: Report): string {
  report.files.add(path);
  const { text, warnings } = readWrittenFile(path);
  const message =
    'This file is not UTF-8 or UTF-16, so it was read as Windows-1252. If that is wrong, save it as UTF-8.';
  // The usual warning shows a letter, and this may be a password.
  for (const warning of warnings) report.add({ ...warning, line: 1, column: 1, message });
  const value = text.replace(/\n+$/, '');
  if (value === '') throw new Fault('invalid', `${path} is empty.`);
  return value;
}
