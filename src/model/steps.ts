import type { Holidays } from '../base/holidays.ts';
import { hostPaths } from '../base/path-system.ts';
import { placeholderValue } from './receipt.ts';
import type { Afterwards, FileVersion, Location, Piece } from './work.ts';

// What a rule asks for around its `send` or its Process. All of it is JSON, and it is stored.

/** What a file's own bytes must show. The expressions are RE2, and letter case does not count in them. */
export interface ContentRules {
  header?: string;
  /** Its group `records` must equal the number of lines between header and trailer. */
  trailer?: string;
  recordLength?: number;
}

export interface Verify extends ContentRules {
  /** The name of the checksum file beside the arrival. */
  checksum?: string;
  /** The rule has not delivered these bytes before. */
  unique?: boolean;
}

/** One side's sysopts that change bytes. */
export interface Conversion {
  datatype?: 'text' | 'binary' | 'vb';
  stripBlanks?: boolean;
  /** `nl` is EBCDIC's own line end. */
  lineEnd?: 'lf' | 'crlf' | 'nl';
  recordLength?: number;
  xlate?: boolean;
  xlateTable?: string;
  /** One or two of CODEPAGE_NAMES. */
  codepage?: string[];
}

export interface UnpackLimits {
  /** Of all that comes out. */
  maxSize: number;
  /** Of what comes out to what went in. */
  maxRatio: number;
  maxMembers: number;
}

export const UNPACK_LIMITS: UnpackLimits = { maxSize: 20e9, maxRatio: 500, maxMembers: 10_000 };

export interface SecretKey {
  file: string;
  /** An `${env:}` or `${file:}` that the core fills in. A passphrase itself is never stored: see `Settings.keys`. */
  passphrase?: string;
}

/** Keys are the paths of files. */
export type Transform =
  | { kind: 'gzip' | 'zip' }
  | { kind: 'gunzip' | 'unzip'; limits: UnpackLimits }
  | { kind: 'encrypt'; to: string[]; sign?: SecretKey; armor?: boolean; compress?: boolean }
  | { kind: 'decrypt'; key: SecretKey; from?: string[] }
  | { kind: 'convert'; from: Conversion; to: Conversion };

export interface Trigger {
  /** With `{name}` and `{stem}` still in it: only the copy knows the delivered name. */
  name: string;
  contents: 'empty' | 'sha256';
}

export interface Hours {
  /** On which a window opens, from 0 (Sunday) to 6. */
  days: number[];
  /** Minutes after midnight. A `to` that is not after `from` is on the next day. */
  from: number;
  to: number;
  timezone?: string;
  except?: Holidays;
}

/** A file that lies beside the arrival and belongs to it. */
export interface Companion {
  name: string;
  /** Its full path, if it no longer lies beside the arrival. */
  path?: string;
  version: FileVersion;
  /** The full path of its own marker. */
  marker?: string;
  /** One for each of the arrival's targets. None for a checksum file, which is only read. */
  targets: Location[];
  onSuccess?: Afterwards;
  onFailure?: Afterwards;
}

/** What a run has learnt of one of its source files, and done with it. */
export interface SourceState {
  /** As it was read, where that differs from the claim, and its hash. */
  version?: FileVersion;
  sha256?: string;
  /** By `onSuccess` or `onFailure`. */
  movedTo?: string;
  deleted?: boolean;
}

/** In the order in which they run. The `send` or the Process comes between `transform` and `trigger`. */
export interface Steps {
  hours?: Hours;
  companions?: Companion[];
  verify?: Verify;
  run?: Piece[];
  transform?: Transform[];
  trigger?: Trigger;
}

/** Whether a target gets anything but the one file, as it is. */
export function needsParcel({ companions = [], transform, trigger }: Steps): boolean {
  return transform !== undefined || trigger !== undefined || companions.some(({ targets }) => targets.length > 0);
}

const ENDINGS: Record<Transform['kind'], { gains?: string; loses?: RegExp }> = {
  gzip: { gains: '.gz' },
  zip: { gains: '.zip' },
  encrypt: { gains: '.pgp' },
  gunzip: { loses: /(?<=[^/])\.gz$/i },
  unzip: { loses: /(?<=[^/])\.zip$/i },
  decrypt: { loses: /(?<=[^/])\.(pgp|gpg|asc)$/i },
  convert: {},
};

/** A name, or a path, as it is after these transforms. */
export function transformedName(name: string, transforms: Transform[]): string {
  return transforms.reduce((before, { kind }) => {
    const { gains = '', loses } = ENDINGS[kind];
    if (kind === 'gunzip' && /[^/]\.tgz$/i.test(before)) return `${before.slice(0, -4)}.tar`;
    return loses ? before.replace(loses, '') : before + gains;
  }, name);
}

/** A companion is packed as its main file is, but unpacked only if its name says that it is packed. */
export function transformsOfCompanion(name: string, transforms: Transform[]): Transform[] {
  const own: Transform[] = [];
  for (const transform of transforms) {
    const now = transformedName(name, own);
    if (!ENDINGS[transform.kind].loses || transformedName(now, [transform]) !== now) own.push(transform);
  }
  return own;
}

/** Fills in `{name}` and `{stem}`. A leading dot does not start an extension. */
export function nameBeside(template: string, name: string): string {
  return template.replace(/\{(name|stem)\}/gi, (_, key: string) => placeholderValue(key, name));
}

/** The path of `name` in the folder that holds `path`. */
export function pathBeside(path: string, name: string): string {
  const folderEnd = hostPaths.withSlashes(path).lastIndexOf('/');
  return path.slice(0, folderEnd + 1) + name;
}

export function keyFilesOf(transform: Transform): string[] {
  if (transform.kind === 'encrypt') return [...transform.to, ...(transform.sign ? [transform.sign.file] : [])];
  return transform.kind === 'decrypt' ? [transform.key.file, ...(transform.from ?? [])] : [];
}

export function withKeysAt(transform: Transform, locate: (file: string) => string): Transform {
  const located = (key: SecretKey): SecretKey => ({ ...key, file: locate(key.file) });
  if (transform.kind === 'decrypt')
    return { ...transform, key: located(transform.key), from: transform.from?.map(locate) };
  if (transform.kind !== 'encrypt') return transform;
  return { ...transform, to: transform.to.map(locate), sign: transform.sign && located(transform.sign) };
}

export function describeTransform(transform: Transform): string {
  const names = (files: string[], word: string): string => files.map(lastPart).join(` ${word} `);
  if (transform.kind === 'encrypt') {
    const { to, sign } = transform;
    return `encrypt to ${names(to, 'and')}${sign ? ` signed with ${lastPart(sign.file)}` : ''}`;
  }
  if (transform.kind === 'decrypt') {
    const { key, from } = transform;
    return `decrypt with ${lastPart(key.file)}${from ? ` if signed by ${names(from, 'or')}` : ''}`;
  }
  if (transform.kind !== 'convert') return transform.kind;
  const side = (word: string, conversion: Conversion): string => {
    const settings = Object.entries(conversion).map(([key, value]) => `${key} ${value}`);
    return settings.length > 0 ? ` ${word} (${settings.join(', ')})` : '';
  };
  return `convert${side('from', transform.from)}${side('to', transform.to)}`;
}

export function lastPart(path: string): string {
  return path.slice(pathBeside(path, '').length);
}
