import { isNegation, mayBeExtended, readGlobSyntax, splitNegation } from './glob-syntax.ts';
import { globWithSlashes } from './path-system.ts';

const GROUPS = /\\.|\{[^{}]*\}|[@+!*?]\([^()]*\)|\[[^\]]*\]/g;
const LIST = /\.\w{1,5}\s*[,;|]\s*\S|\.\w{1,5}\s+(?:or\s+)?[^\s*]*\*\.\w|\w\*\s*[,;|]\s*\w+\*|\*\s*[;|]\s*\S/i;
const REGEX =
  /^\^|\$$|\\[.dws]|\.\+|\][+]|\]\{\d+(?:,\d*)?\}|[_-]\.\*|^\.\*[a-z\d]|(?:^|[^@+!*?\\])\([^()]*\|[^()]*\)/i;
const PLACEHOLDER = /%FA_\w+\.?|%[YymdHMS](?![a-z])|\$?\{[\w:+%-]+\}|\$\([^)]*\)|y{4}[-_.]?mm(?:[-_.]?dd)?/i;
const UNSEEN = /[\u00a0\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]/;

/** Why a valid glob on a file's name or path is unlikely to match what its author meant. */
export function globDoubts(written: string): string[] {
  const glob = globWithSlashes(written);
  const about = `In "${glob}"`;
  const regex = REGEX.exec(glob)?.[0];
  const placeholder = regex ? undefined : PLACEHOLDER.exec(glob)?.[0];
  const groups = glob.match(GROUPS)?.filter((group) => !/^[\\[]/.test(group)) ?? [];
  const doubts = [
    !regex &&
      LIST.test(glob.replace(GROUPS, '_')) &&
      `"${glob}" is one pattern, not several. Write a list, as in ['*.jpg', '*.png'], or '*.{jpg,png}'.`,
    /^\s|\s$/.test(glob) && `${about} the blank at the start or the end must be in the name too. Remove it.`,
    groups.some((group) => /[{(,|]\s|\s[,|)}]/.test(group)) &&
      `${about} the blank beside a choice must be in the name too. Remove it.`,
    regex && `"${glob}" looks like a regular expression, but is read as a glob. Write it as '*.png', or under "regex".`,
    !regex && /\w\\[\w*]/.test(glob) && `${about} the backslash does not separate folders. Write "/", also on Windows.`,
    placeholder && `${about}, "${placeholder}" is not filled in: it must be in the name. For digits, write [0-9] or *.`,
    UNSEEN.test(glob) && `${about} there is an invisible character, which must be in the name too. Type it in again.`,
  ];
  return [...doubts.filter((doubt): doubt is string => Boolean(doubt)), ...groupDoubts(glob)];
}

function groupDoubts(glob: string): string[] {
  if (!mayBeExtended(glob)) return [];
  const { tokens, plainGroups } = readGlobSyntax(glob);
  const doubts = plainGroups.map((group) => {
    const [plain, extended] = [group.replace(/[()]/g, '\\$&'), group.replace(/\)$/, '|)')];
    return `"${group}" is read as a wildcard and then parentheses. Write ${plain} for that, or ${extended} for the extended glob.`;
  });
  if (tokens.some(isNegation) && !splitNegation(tokens)) {
    doubts.push(
      `In "${glob}", "!(" is not read as "anything but": that works once, with no wildcard beside it in its name. Bar names with a list, as in ['*.*', '!*.tmp'].`,
    );
  }
  return doubts;
}
