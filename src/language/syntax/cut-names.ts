// A script that puts a name into a Process without quotes can start a comment by accident: `file=ledger - copy.txt`
// would write the file "ledger". Such a comment is told from a real one by what stands around it.

const BARE_NAME = /(?:^|[\s(,])(?:file|filename|dsn|dsname|sysopts|&\w+) ?= ?([^\s"'(),]+)( +)$/i;
const EXTENSION = /\.[a-z][a-z\d]{0,4}$/i;
const REST_OF_NAME = /^(?:#\d|(?:[-#]|\/\/) ?(?:[^\s)]+ )?[^\s)]*\.[a-z][a-z\d]{0,4}(?=[\s)]|$))/i;
const LOOK_BACK = 2000;

/** Whether the comment from `start` to `end` is more likely the rest of the name before it. */
export function cutsName(text: string, start: number, end: number, isMainframeText: () => boolean): boolean {
  const comment = text.slice(start, Math.min(end, start + 300)).trimEnd();
  if (text[start - 1] !== ' ' || comment.length < 2) return false;
  const before = text.slice(Math.max(0, start - LOOK_BACK), start);
  const line = before.slice(before.lastIndexOf('\n') + 1);
  const [, name, gap] = BARE_NAME.exec(line) ?? [];
  if (name === undefined || gap !== ' ' || /^\S+ {2}/.test(comment)) return false;
  if (REST_OF_NAME.test(comment) && !EXTENSION.test(name)) return true;
  if (!/^- [\p{L}\p{N}_([]/u.test(comment) || isMainframeText()) return false;
  return /[a-z]/.test(line) || /[=()/\\]|\.\w/.test(comment);
}
