import { resolve } from 'node:path';
import { Fault } from '../base/fault.ts';
import { readTextFile } from '../base/text.ts';
import type { Report } from './report.ts';

/** `${env:NAME}` or `${file:path}`. A second `$` in front keeps it as text. */
export const REFERENCE = /(\$?\$\{(?:env|file):[^}]*\})/i;

/** The text in parts, of which every second one is the value of a reference. Throws a Fault if one has no value. */
export function splitReferences(text: string, folder: string, report: Report): string[] {
  return text.split(REFERENCE).map((part, index) => {
    if (index % 2 === 0) return part;
    if (part.startsWith('$$')) return part.slice(1);
    const name = part.slice(part.indexOf(':') + 1, -1).trim();
    const value = /^\$\{env/i.test(part) ? fromEnvironment(name) : fromFile(resolve(folder, name), report);
    report.referenced.add(value);
    return value;
  });
}

function fromEnvironment(name: string): string {
  const value = process.env[name];
  if (typeof value === 'string' && value !== '') return value;
  throw new Fault('invalid', `The environment variable ${name} is ${value === '' ? 'empty' : 'not set'}.`);
}

function fromFile(path: string, report: Report): string {
  report.files.add(path);
  const value = readTextFile(path).replace(/\n+$/, '');
  if (value === '') throw new Fault('invalid', `${path} is empty.`);
  return value;
}
