import { posix } from 'node:path';
import { Fault } from '../../base/fault.ts';
import { temporaryName } from '../../base/names.ts';

const FIELD = /\{(name|stem|token)\}/g;

/** For the setting `temporaryName`. */
export function checkTemporaryName(pattern: string): string {
  const literal = pattern.replace(FIELD, '');
  const refuse = (cause: string): never => {
    throw new Fault('invalid', `${cause} Write it as in '{name}.part'.`);
  };
  if (/[{}]/.test(literal)) refuse('A temporary name can hold only {name}, {stem} and {token}.');
  if (/[/\u0000-\u001f]/.test(literal)) refuse('A temporary name cannot hold a slash or a control character.');
  if (!/\{(name|token)\}/.test(pattern)) refuse('A temporary name needs {name} or {token}, to tell uploads apart.');
  if (pattern === '{name}') refuse('That is the final name, for which there is "upload: direct".');
  return pattern;
}

/** The path of an unfinished file beside its target. Without a pattern, its name starts with a dot. */
export function temporaryPath(target: string, token: string, pattern: string | undefined): string {
  const { dir, base, name } = posix.parse(target);
  const fields: Record<string, string> = { name: base, stem: name, token };
  const filled = pattern?.replace(FIELD, (_, field: string) => fields[field] as string) ?? temporaryName(token);
  return dir === '' ? filled : `${dir.replace(/\/$/, '')}/${filled}`;
}
