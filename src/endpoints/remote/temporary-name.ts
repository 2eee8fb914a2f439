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

/** How the temporary files of one upload are named. It is stored with the upload, since the settings may change. */
export type Naming = {
  pattern?: string | undefined;
  /** The pattern has no token and none was added, so other uploads to the same target may use this name too. */
  shared?: boolean | undefined;
  /** Counts the names that were given up because their file could be neither written again nor removed. */
  attempt?: number | undefined;
};

/** The files that a delivery may have beside its target. */
export interface Places {
  target: string;
  staged: string;
  /** The old target, while a server that cannot replace a file is given the new one. */
  aside: string;
  /** For an append: the old target followed by the staged bytes. */
  joined: string;
  /** For an append: the staged file's name once `joined` is complete. */
  used: string;
}

export function lacksToken(pattern: string | undefined): boolean {
  return pattern !== undefined && !pattern.includes('{token}');
}

/** The path of an unfinished file beside its target, which no other upload has. */
export function temporaryPath(target: string, token: string, pattern: string | undefined): string {
  return placesOf(target, token, { pattern }).staged;
}

export function placesOf(target: string, token: string, { pattern, shared, attempt }: Naming): Places {
  const { base, name: stem } = posix.parse(target);
  const filled = (fields: Record<string, string>): string =>
    pattern?.replace(FIELD, (_, field: string) => fields[field] as string) ?? temporaryName(fields.token as string);
  const beside = (name: string): string => target.slice(0, target.length - base.length) + name;
  const own = (suffix: string): string => {
    // A long name must leave room for the token.
    const short = (name: string): string => [...name].slice(0, 40).join('');
    const name = lacksToken(pattern) ? `${short(base)}.${token}${suffix}` : short(base);
    return beside(filled({ name, stem: short(stem), token: token + suffix }));
  };
  const staged = shared ? beside(filled({ name: base, stem })) : own(attempt ? `-${attempt}` : '');
  return { target, staged, aside: own('-old'), joined: own('-joined'), used: own('-used') };
}
