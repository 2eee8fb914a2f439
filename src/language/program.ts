import type { Conversion, Transform } from '../model/steps.ts';
import type { IfExists, Symbols } from '../model/work.ts';

// A Process with its values filled in and its branches flattened to jumps: what the core runs.
// Binding is deterministic, because a stored Process resumes at a step's index.

export interface StartTime {
  /** `yyyy-mm-dd`, a weekday from 0 (Sunday) to 6, or a word. */
  day?: string | number | 'today' | 'tomorrow' | 'yesterday' | 'daily';
  /** Seconds after local midnight. */
  time?: number;
}

/** The parameters of `process`, which a submit may override. */
export interface ProcessOptions {
  newname?: string;
  snode?: string;
  class?: number;
  priority?: number;
  hold?: 'yes' | 'no' | 'call';
  retain?: 'yes' | 'no' | 'initial';
  start?: StartTime;
  notify?: string[];
  notifyOn?: 'always' | 'failure';
  accounting?: string;
}

export type Side = 'pnode' | 'snode';

export interface Command {
  /** For `/bin/sh -c` or cmd.exe. It gives each piece of data exactly. Empty where only `argv` can. */
  script: string;
  /** For cmd.exe: the variables of the environment through which `script` gets its data. */
  variables?: Record<string, string>;
  /** For cmd.exe: where it starts, if not in the usual folder. */
  folder?: string;
  /** The program and its arguments, where the command is no more than that and needs no shell. */
  argv?: string[];
  /** For people. */
  display: string;
  /** It calls a program that only Windows has. */
  isForeign?: boolean;
}

export type { Conversion };

export interface CopyClause {
  side: Side;
  /** As written, so it may be relative or `s3://bucket/key`. Ending in a slash, it is a folder. */
  path: string;
  /** Set where the author wrote `*` or `?` in a source's last part. `path` is then the folder to list. */
  wildcard?: { display: string; matches(name: string): boolean };
  /** On a target such as `day1.*`: what stands around the name of each file that the source's wildcard finds. */
  around?: [before: string, after: string];
  /** With `pipe=yes`: the command whose output is sent, or whose input receives. */
  pipe?: Command;
  conversion: Conversion;
}

interface StepBase {
  label?: string;
  line: number;
  /** `answer=`: codes that only answer an `if`. They are recorded, and do not count towards the Process's own. */
  answers?: number[] | 'any';
}

export interface CopyStep extends StepBase {
  kind: 'copy';
  from: CopyClause;
  to: CopyClause;
  ifExists: IfExists;
  /** `permiss`. */
  mode?: number;
  /** Bytes between checkpoints; 0 for `ckpt=no`. */
  checkpoint?: number;
  /** A zlib level. */
  compress?: number;
  /** The source's, then the target's. */
  transform?: Transform[];
}

export interface TaskStep extends StepBase {
  kind: 'task';
  side: Side;
  command: Command;
  restart?: boolean;
  timeoutMs?: number;
  /** `retry=`: exit statuses that mean "try later". The step is then retried as after a temporary error. */
  retryOn?: number[];
}

export interface JobStep extends StepBase {
  kind: 'job';
  side: Side;
  command: Command;
}

export interface SubmitStep extends StepBase {
  kind: 'submit';
  side: Side;
  file: string;
  symbols: Symbols;
  options: ProcessOptions;
}

export interface IfStep extends StepBase {
  kind: 'if';
  /** The index and the label of the step whose code is tested. */
  step: number;
  stepLabel: string;
  operator: 'eq' | 'ne' | 'gt' | 'ge' | 'lt' | 'le';
  value: number;
  /** Where to go when the test is false. A test of a step that did not run is false. */
  otherwise: number;
}

/** `goto`, `exit` (to `steps.length`) and the end of a `then` branch. Always forward. */
export interface JumpStep extends StepBase {
  kind: 'jump';
  to: number;
}

export type Step = CopyStep | TaskStep | JobStep | SubmitStep | IfStep | JumpStep;

export interface Program {
  name: string;
  options: ProcessOptions;
  steps: Step[];
  /** The entries of `programs` that it uses. They are stored with it, so that it binds the same again. */
  programs?: Record<string, string>;
  /** Passwords in it, to be masked in every record. */
  secrets?: string[];
}

export interface Bindings {
  symbols: Symbols;
  overrides?: ProcessOptions;
  programs?: Record<string, string>;
  /** The intrinsic `%` variables come from these alone. */
  submittedAt: number;
  node: string;
  user: string;
  seed: number;
}
