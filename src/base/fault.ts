export type FaultKind =
  /** The other side cannot be reached or the connection broke. For a partner this marks it as down. */
  | 'unreachable'
  /** This one operation may work later: busy, full, no permission yet. */
  | 'unavailable'
  | 'missing'
  | 'exists'
  /** A link, pipe, socket, device or folder stands where a file should. */
  | 'not-a-file'
  /** The source is no longer the version that was asked for. */
  | 'changed'
  /** The other side said no, or failed to prove who it is. */
  | 'refused'
  /** Bad input: trying again cannot help. */
  | 'invalid';

/** An expected failure. Its message names the place and the cause, and is shown to operators as it is. */
export class Fault extends Error {
  readonly kind: FaultKind;
  /** The other side has asked for this long a pause before the next try. */
  retryAfterMs?: number;
  /** The cause is that nothing is mounted at this point any more. */
  bareMountPoint?: string;

  constructor(kind: FaultKind, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = 'Fault';
    this.kind = kind;
  }

  get retryable(): boolean {
    return this.kind === 'unreachable' || this.kind === 'unavailable';
  }
}

export function isFault(error: unknown, ...kinds: FaultKind[]): error is Fault {
  return error instanceof Fault && (kinds.length === 0 || kinds.includes(error.kind));
}

export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message || (errorCode(error) ?? error.name) : String(error);
}

const systemErrors: Record<string, [FaultKind, string]> = {
  ENOENT: ['missing', 'it does not exist'],
  EEXIST: ['exists', 'it exists already'],
  ELOOP: ['not-a-file', 'it is a symbolic link'],
  ENXIO: ['not-a-file', 'it is not a regular file'],
  EISDIR: ['not-a-file', 'it is a folder'],
  ENAMETOOLONG: ['invalid', 'the name is too long'],
  EINVAL: ['invalid', 'the file system does not accept it'],
  EILSEQ: ['invalid', 'the file system does not accept the name'],
  EFBIG: ['invalid', 'the file is too large for the file system'],
  ERR_INVALID_ARG_VALUE: ['invalid', 'the name holds a NUL character'],
  ENOTDIR: ['unavailable', 'a part of the path is not a folder'],
  EACCES: ['unavailable', 'permission denied'],
  EPERM: ['unavailable', 'the operation is not permitted'],
  ENOSPC: ['unavailable', 'the disk is full'],
  EDQUOT: ['unavailable', 'the disk quota is used up'],
  EROFS: ['unavailable', 'the file system is read-only'],
  EBUSY: ['unavailable', 'it is busy'],
  EAGAIN: ['unavailable', 'another program holds it'],
  EMFILE: ['unavailable', 'too many files are open'],
  EIO: ['unavailable', 'input/output error'],
  ESTALE: ['unavailable', 'the mount has gone stale'],
};

/** Turns a file-system error into a Fault: `Cannot ${action}: ${cause}`. Faults, aborts and bugs pass through. */
export function systemFault(error: unknown, action: string): unknown {
  const code = errorCode(error);
  if (error instanceof Fault || code === undefined || code === 'ABORT_ERR') return error;
  if (code.startsWith('ERR_') && !(code in systemErrors)) return error;
  const [kind, cause] = systemErrors[code] ?? ['unavailable', 'system error'];
  return new Fault(kind, `Cannot ${action}: ${cause} (${code})`, { cause: error });
}

/** A mistake at a place in a configuration, rule or Process file. Lines and columns start at 1. */
export interface Problem {
  severity: 'error' | 'warning';
  file: string;
  line: number;
  column: number;
  message: string;
  /** The offending line, with secrets masked, to show above a caret. */
  excerpt?: string;
}

/** Input that is refused as a whole. Commands print the problems and exit with status 2. */
export class ProblemsError extends Error {
  readonly problems: Problem[];

  constructor(problems: Problem[]) {
    super(problems.map(formatProblem).join('\n'));
    this.name = 'ProblemsError';
    this.problems = problems;
  }
}

export function formatProblem({ severity, file, line, column, message, excerpt }: Problem): string {
  const head = `${file}:${line}:${column}  ${severity === 'warning' ? 'warning: ' : ''}${message}`;
  if (excerpt === undefined) return head;
  const start = Math.max(0, column - 81);
  const shown = excerpt.slice(start, start + 160).replace(/[\u0000-\u001f\u007f]/g, ' ');
  return `${head}\n    ${shown}\n    ${' '.repeat(column - 1 - start)}^`;
}
