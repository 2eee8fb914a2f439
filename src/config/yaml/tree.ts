import { type Problem, ProblemsError } from '../../base/fault.ts';

export interface SourceFile {
  /** As messages name it. */
  name: string;
  text: string;
  /** About how its bytes were read. */
  warnings?: Problem[];
}

export interface Spot {
  source: SourceFile;
  offset: number;
}

/** YAML with its aliases resolved. Every scalar is the text that was written, so `007` and `no` lose nothing. */
export type TreeNode = Spot &
  (
    | { kind: 'text'; text: string }
    /** `explicit` for `null` and `~`. */
    | { kind: 'empty'; explicit: boolean }
    | { kind: 'list'; items: TreeNode[] }
    | { kind: 'map'; entries: TreeEntry[] }
  );

export interface TreeEntry {
  key: string;
  place: Spot;
  value: TreeNode;
}

const SECRET_VALUE =
  /((?:pass|\bpw|pwd|pswd|secret|token|authoriz|cookie|api.?key)[\w-]*["']?\s*[:=]\s*)((?!["']?\$\{)\S.*)|(:\/\/[^\s/:@]*:)(\S*)(?=@)/gi;

/** Chat tools put the key in the webhook's path. */
const HOOK_PATH = /(?<=\bhttps?:\/\/[^\s/]+\/)[^\s'"]*[^\s/'"]{20}[^\s'"]*/gi;

export function problemAt({ source, offset }: Spot, message: string, severity: Problem['severity'] = 'error'): Problem {
  const { text } = source;
  const start = offset === 0 ? 0 : text.lastIndexOf('\n', offset - 1) + 1;
  const end = text.indexOf('\n', offset);
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < start; at = text.indexOf('\n', at + 1)) line++;
  const problem = { severity, file: source.name, line, column: offset - start + 1, message };
  const written = text.slice(start, end < 0 ? undefined : end);
  if (written.trim() === '' || written.length > 1000) return problem;
  return { ...problem, excerpt: maskLikelySecrets(written) };
}

/** For text whose structure is not known. Each column stays in its place. */
export function maskLikelySecrets(line: string): string {
  return line
    .replace(HOOK_PATH, (path) => '*'.repeat(path.length))
    .replace(SECRET_VALUE, (_all, key = '', value = '', user = '', password = '') =>
      `${key}${user}`.padEnd(key.length + user.length + value.length + password.length, '*'),
    );
}

export function refuse(place: Spot, message: string): never {
  throw new ProblemsError([problemAt(place, message)]);
}
