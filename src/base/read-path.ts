import type { Problem } from './fault.ts';
import { endsInSeparator, hostPaths, isForeignPath, type PathSystem, startsWithDrive } from './path-system.ts';

// Every path that a person writes is read here: in a setting, a rule, an argument, a Process or a flag.

export interface PathUse {
  /**
   * - `here`: only this host can be meant.
   * - `partner`: it is known to be on a partner.
   * - `anywhere`: it may start with `partner:` or `s3://`.
   */
  where: 'here' | 'partner' | 'anywhere';
  /** Whose variables have been, or will be, filled in. */
  variables?: 'rule' | 'process';
  system?: PathSystem;
}

export type Doubt = Pick<Problem, 'severity' | 'message'>;

export interface ReadPath {
  /** As it was meant. A relative path stays relative. */
  path: string;
  doubts: Doubt[];
}

/** Not the joiners U+200C and U+200D, which are a part of Persian words and of emoji. */
const MARK = '\\u00ad\\u061c\\u200b\\u200e\\u200f\\u202a-\\u202e\\u2060\\u2066-\\u2069\\ufeff';
const MARKS_AT_ENDS = new RegExp(`^[${MARK}]+|(?<![${MARK}])[${MARK}]+$`, 'g');
const UNSEEN = new RegExp(`[${MARK}\\u0001-\\u001f\\u007f\\u00a0\\u2028\\u2029\\u202f]`);
const PREFIX = /^([^\s/\\:%.~$][^\s/\\:%]*):(.*)$/s;
const RULE_VARIABLE = /%FA_\w*(?::lower|:upper)?\.?|%\{[^{}]*\}/gi;
const ENVIRONMENT = /\$\{\w+\}|(?<=^|[/:])\$(?:[A-Z_][A-Z\d_]*|env:\w+)(?=[/\\]|$)|(?<=^|[/\\])%[A-Z]\w{2,}%/;
const PLACEHOLDERS = [
  /\$\([^)]{0,80}\)?|`[^`]{1,80}`/,
  /[$#]?\{\{?[^{}]{0,80}\}\}?/,
  /%\w{3,20}(?::[^%]{1,20})?%|%[YymdHMSFTjb](?![A-Za-z\d])/,
  /[<[](?:date|time|timestamp|today|now|year|month|day|file(?:name)?|name|[ymdhs_.-]{2,20})[>\]]/i,
  /(?<![a-z])(?:yy(?:yy)?[-_./]?mm(?:[-_./]?dd)?|(?:dd[-_.]?mm|mm[-_.]?dd)[-_.]?yy(?:yy)?|yyyy)(?![a-z])/i,
];
/** In braces, as Windows names many folders. */
const GUID = /\{[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\}/gi;
const BACKSLASH = 'A backslash is a part of the name here. Separate folders with "/", also for a Windows partner.';
const FILLED_IN = {
  rule: 'Use variables such as %FA_DATE., %FA_DATE_YEAR. and %FA_NOT_PATH.',
  process: 'Use %SUBDATE1 for the date, or a symbol.',
  none: 'This path cannot vary.',
};

export function readPath(written: string, use: PathUse): ReadPath {
  const { system = hostPaths } = use;
  const seen = written.replace(MARKS_AT_ENDS, '');
  const prefixed = use.where === 'partner' ? undefined : splitPrefix(seen);
  const isHere = use.where === 'here' || (use.where === 'anywhere' && !prefixed);
  const isHome = isHere && (seen === '~' || (seen[0] === '~' && system.separator.test(seen[1] ?? '')));
  const warnings = [
    seen !== written && `This path starts or ends with ${unseenIn(written)}, as pasted ones can. It is left out.`,
    UNSEEN.test(seen) && `This path holds ${unseenIn(seen)}, which is a part of the name. Type the path in again.`,
    /^ | $/.test(seen) && 'This path starts or ends with a blank, which is a part of the name.',
    /^(["']).*\1$/s.test(seen) && 'The quotes around this path are a part of its name. Remove one pair.',
    tildeDoubt(isHere ? seen : (prefixed?.path ?? seen), isHere, isHome),
    use.where === 'here' &&
      prefixed &&
      /^(?:\/|$)/.test(prefixed.path) &&
      `This path is on this host, so "${prefixed.name}:" is read as a part of a folder's name.`,
    // Where a partner can be named, a path of Windows is refused when it is taken apart.
    !(use.where === 'anywhere' && isForeignPath(seen, system)) &&
      (seen.includes('\\') || (isHere && isForeignPath(seen, system))) &&
      (!isHere || !system.separator.test('\\')) &&
      (seen.includes('\\') ? BACKSLASH : 'This system has no drives. Write the path where it is mounted.'),
  ];
  const doubts = warnings.flatMap((message): Doubt[] => (message ? [{ severity: 'warning', message }] : []));
  const unfilled = unfilledDoubt(seen, use);
  if (unfilled) doubts.push(unfilled);
  return { path: isHome ? belowHome(seen.slice(1), system) : seen, doubts };
}

/** Takes `name:path` apart, whether or not a partner has that name. A drive is no name. */
export function splitPrefix(path: string): { name: string; path: string } | undefined {
  const [, name, rest = ''] = PREFIX.exec(path) ?? [];
  return name === undefined || startsWithDrive(path) ? undefined : { name, path: rest };
}

function belowHome(rest: string, system: PathSystem): string {
  const home = system.home();
  return endsInSeparator(home, system) ? home + rest.slice(1) : home + rest;
}

function unseenIn(text: string): string {
  const code = UNSEEN.exec(text)?.[0].charCodeAt(0) ?? 0;
  return `the invisible character U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
}

function tildeDoubt(path: string, isHere: boolean, isHome: boolean): string | undefined {
  if (isHome || !/^~[\w.-]*(?:\/|$)/.test(path)) return undefined;
  if (!isHere) return 'The partner gets "~" as it stands. A path with no "/" in front starts in its login folder.';
  return path.includes('/') ? 'Only "~/" is expanded, not the home of another user. Write the whole path.' : undefined;
}

/** What another tool would fill in, and dropgate takes as a name. */
function unfilledDoubt(path: string, { variables }: PathUse): Doubt | undefined {
  const warning = (message: string): Doubt => ({ severity: 'warning', message });
  const own = path.match(RULE_VARIABLE)?.[0];
  if (own && variables === undefined) return warning(`${own} is filled in only in a rule's targets and arguments.`);
  const rest = path.replace(RULE_VARIABLE, '_').replace(GUID, '_');
  const inProcess = 'Pass the value in "args", and use a symbol here.';
  const reference = /\$\{(?:env|file):[^}]*\}/i.exec(rest)?.[0];
  if (reference && variables === 'process')
    return warning(`${reference} is filled in only in the configuration. ${inProcess}`);
  const variable = ENVIRONMENT.exec(rest);
  if (variable && !/^(?:%|\$\{)(?:date|time)/i.test(variable[0])) {
    // At the start of a path, it would send files to a new folder named "$HOME".
    const startsPath = variable.index === 0 && rest[variable[0].length] === '/' && rest[0] === '$';
    const wayOut = variables === 'process' ? inProcess : 'Write ${env:NAME}.';
    const message = `A variable of the shell is not filled in here. ${wayOut}`;
    return { severity: startsPath ? 'error' : 'warning', message };
  }
  const intrinsic = variables === 'process' ? undefined : /%(?:SUBDATE\d?|SUBTIME|JDATE)/.exec(rest)?.[0];
  const found = intrinsic ?? PLACEHOLDERS.map((pattern) => pattern.exec(rest)?.[0]).find(Boolean);
  if (found === undefined) return undefined;
  return warning(`"${found}" is not filled in: it is a part of the name. ${FILLED_IN[variables ?? 'none']}`);
}
