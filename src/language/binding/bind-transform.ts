import { isFault } from '../../base/fault.ts';
import { parseSize } from '../../base/units.ts';
import { type SecretKey, type Transform, UNPACK_LIMITS } from '../../model/steps.ts';
import type { Piece } from '../../model/work.ts';
import { bindPath } from './bind-path.ts';
import { type Context, defined, type Format, knownText, readAs, wholeNumber, yesOrNo } from './settings.ts';

const KINDS = ['gzip', 'gunzip', 'zip', 'unzip', 'encrypt', 'decrypt'] as const;
type Kind = (typeof KINDS)[number];

/** Each sysopt, and the transforms that it is for. */
const USERS: Record<string, Kind[]> = {
  'encrypt.to': ['encrypt'],
  'encrypt.sign': ['encrypt'],
  'encrypt.armor': ['encrypt'],
  'decrypt.key': ['decrypt'],
  'decrypt.from': ['decrypt'],
  'passphrase.env': ['encrypt', 'decrypt'],
  'passphrase.file': ['encrypt', 'decrypt'],
  'max.size': ['gunzip', 'unzip'],
  'max.ratio': ['gunzip', 'unzip'],
  'max.members': ['unzip'],
};

export const TRANSFORM_SYSOPTS = ['transform', ...Object.keys(USERS)];

const LIST: Format<Kind[]> = {
  expected: `a list out of ${KINDS.join(', ')}, as in (gzip,encrypt)`,
  read(text) {
    const kinds = text.split(/[\s,]+/).map((word) => KINDS.find((kind) => kind === word.toLowerCase()));
    return kinds.every((kind) => kind !== undefined) ? kinds : undefined;
  },
};

const SIZE: Format<number> = {
  expected: 'a size such as 50GB',
  read(text) {
    try {
      return parseSize(text);
    } catch (error) {
      if (isFault(error)) return undefined;
      throw error;
    }
  },
};

/** The transforms that one side's sysopts ask for. The paths of keys stay as they are written. */
export function readTransforms(options: Map<string, Piece[]>, at: number, context: Context): Transform[] {
  const { report } = context;
  const read = <T>(key: string, format: Format<T>): T | undefined =>
    readAs(format, key, knownText(options.get(key)), at, report);
  const pathOf = (key: string): string | undefined => {
    const pieces = options.get(key);
    return pieces && bindPath(pieces, 'pnode', at, context);
  };
  const needed = (key: string, kind: Kind): string => {
    if (!options.has(key)) report.error(at, `"${kind}" needs the file of a key. Add ${key}=FILE to the same sysopts.`);
    return pathOf(key) ?? '';
  };
  const kinds = read('transform', LIST);
  for (const [key, users] of Object.entries(USERS)) {
    const isUnused = kinds ? !kinds.some((kind) => users.includes(kind)) : !options.has('transform');
    if (options.has(key) && isUnused) report.error(at, `"${key}" needs transform=${users[0]} in the same sysopts.`);
  }
  const [variable, file] = [knownText(options.get('passphrase.env')), pathOf('passphrase.file')];
  const passphrase = file !== undefined ? `\${file:${file}}` : variable && `\${env:${variable}}`;
  const secret = (path: string): SecretKey => defined({ file: path, passphrase });
  return (kinds ?? []).map((kind): Transform => {
    if (kind === 'gzip' || kind === 'zip') return { kind };
    if (kind === 'encrypt') {
      const sign = pathOf('encrypt.sign');
      const armor = read('encrypt.armor', yesOrNo);
      return { kind, to: [needed('encrypt.to', kind)], sign: sign === undefined ? undefined : secret(sign), armor };
    }
    if (kind === 'decrypt') {
      const from = pathOf('decrypt.from');
      return { kind, key: secret(needed('decrypt.key', kind)), from: from === undefined ? undefined : [from] };
    }
    const maxSize = read('max.size', SIZE) ?? UNPACK_LIMITS.maxSize;
    const maxRatio = read('max.ratio', wholeNumber(1, 1_000_000)) ?? UNPACK_LIMITS.maxRatio;
    const maxMembers = read('max.members', wholeNumber(1, 100_000)) ?? UNPACK_LIMITS.maxMembers;
    return { kind, limits: { maxSize, maxRatio, maxMembers } };
  });
}
