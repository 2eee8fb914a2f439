// Passwords are found by pattern and not by the parser, because text that does not parse is shown too.

const MASK = '********';

export interface Password {
  start: number;
  end: number;
  /** What it belongs to, so that it can be found again in an edited text. */
  owner: string;
}

const ITEM = String.raw`"[^"\n]{0,256}"|'[^'\n]{0,256}'`;
const LOGIN = /\b([ps]nodeid|localid|remoteid|userid)\s{0,200}(?:=\s{0,200}(\()?|(\())/gi;
const LOGIN_TOKEN = new RegExp(
  String.raw`(\s+|/\*[^]{0,1000}?\*/|-(?=\s)[^\n]*|(?<=\n)[*#] [^\n]*|(?<=\n.{72})\d{8}(?!\S))|(,)|(?:${ITEM}|[^\s,)])+`,
  'y',
);
const SETTING =
  /(&?[\w.]{0,64}(?:password|passwd|pswd|passphrase|secret(?:\.?(?:access)?\.?key)?)\d?)[ \t]{0,80}=[ \t]{0,80}/iy;
const SYMBOL_VALUE = new RegExp(String.raw`(?:${ITEM}|[^\s,;)])+`, 'y');
/** In a command it may be quoted. The quotes stay, since one of them may be the Process's own. */
const SETTING_VALUE = /(?<=')[^'\n]+(?=')|(?<=")[^"\n]+?(?=\\?")|[^\s:;"')]+/y;
const OPENING_QUOTE = /(?:\\"|""?|''?)(?=[^\s)])/y;
const URL_PASSWORD = /(:\/\/[^\s/:@"']{1,256}:)([^\s/@"']{1,256})@/g;

const USED_AS_PASSWORD =
  /(?:(?:password|passwd|passphrase|secret|token)=|--?(?:password|passwd|passphrase|secret|token) {1,8}|Bearer )["']{0,2}&(\w+)|:\/\/[^\s/:@]{1,256}:&(\w+)@/gi;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function loginPasswords(text: string): Password[] {
  const found: Password[] = [];
  let at = 0;
  for (const login of text.matchAll(LOGIN)) {
    // One deep inside the last would have the same long word read again and again.
    if (login.index < at - 100) continue;
    const inParentheses = (login[2] ?? login[3]) !== undefined;
    at = login.index + login[0].length;
    let user: string | undefined;
    for (let count = 0, tokens = 0; count < 2 && tokens < 40; tokens++) {
      const token = matchAt(LOGIN_TOKEN, text, at);
      if (token === null || (token[1] !== undefined && !inParentheses)) break;
      const start = at;
      at += token[0].length;
      if (token[2] !== undefined) user ??= '';
      else if (token[1] !== undefined) continue;
      else if (user === undefined) user = token[0];
      else found.push({ start, end: at, owner: `${login[1]?.toLowerCase()} ${user} ${count++}` });
    }
  }
  return found;
}

const symbolIn = (text: string, { start, end }: Password): string | undefined =>
  /^"?&(\w+)"?$/.exec(text.slice(start, end))?.[1];

export function isSecretSymbol(name: string): boolean {
  return /(^|[&_])(pass|pw|pwd)\d*$|passw|passphrase|pswd|secret|token|api_?key/i.test(name);
}

/** The symbols that stand for a password: in `snodeid` or `pnodeid`, after `--password` or `password=`, or in a URL. */
export function passwordSymbols(text: string): string[] {
  const inLogins = loginPasswords(text).flatMap((password) => symbolIn(text, password) ?? []);
  return [...inLogins, ...Array.from(text.matchAll(USED_AS_PASSWORD), ([, option, inUrl]) => option ?? inUrl ?? '')];
}

/** In order, and never overlapping. */
export function findPasswords(text: string): Password[] {
  const found = loginPasswords(text);
  const symbols = new Set(passwordSymbols(text));
  for (const word of text.matchAll(/(&?)([\w.]+)([ \t]{0,80}=[ \t]{0,80})?/g)) {
    const [whole, ampersand, name = '', equals] = word;
    if (equals === undefined) continue;
    if (!(ampersand && (symbols.has(name) || isSecretSymbol(name))) && matchAt(SETTING, text, word.index) === null)
      continue;
    const afterEquals = word.index + whole.length;
    const start = afterEquals + (ampersand ? 0 : (matchAt(OPENING_QUOTE, text, afterEquals)?.[0].length ?? 0));
    const value = matchAt(ampersand ? SYMBOL_VALUE : SETTING_VALUE, text.slice(start - 1, start + 1024), 1);
    if (value !== null) found.push({ start, end: start + value[0].length, owner: `${ampersand}${name}` });
  }
  for (const { index, 1: before = '', 2: password = '' } of text.matchAll(URL_PASSWORD)) {
    found.push({ start: index + before.length, end: index + before.length + password.length, owner: before });
  }
  let covered = 0;
  return found
    .sort((a, b) => a.start - b.start)
    .filter((password) => {
      if (password.start < covered || symbolIn(text, password) !== undefined) return false;
      covered = password.end;
      return true;
    });
}

export function replacePasswords(text: string, replace: (written: string, password: Password) => string): string {
  let result = '';
  let at = 0;
  for (const password of findPasswords(text)) {
    result += text.slice(at, password.start) + replace(text.slice(password.start, password.end), password);
    at = password.end;
  }
  return result + text.slice(at);
}

/** The result still parses. */
export function maskPasswords(text: string): string {
  // A star in column 1 would start a comment.
  return replacePasswords(text, (_, { start }) => (text[start - 1] === '\n' ? ` ${MASK}` : MASK));
}

/** Puts the passwords of `original` where `edited` still has masks. A mask that matches none stays. */
export function restorePasswords(edited: string, original: string): string {
  const known = new Map<string, string[]>();
  for (const { start, end, owner } of findPasswords(original)) {
    const passwords = known.get(owner) ?? [];
    passwords.push(original.slice(start, end));
    known.set(owner, passwords);
  }
  return replacePasswords(edited, (written, { owner }) => {
    const passwords = known.get(owner) ?? [];
    const password = passwords.length > 1 ? passwords.shift() : passwords[0];
    return written === MASK ? (password ?? written) : written;
  });
}
