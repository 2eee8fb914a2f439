import type { Problem } from '../base/fault.ts';

/** A value as it is written in the YAML file: `10MB` stays text, and `${env:...}` stays a reference. */
export type Written = string | number | boolean | null | Written[] | { [key: string]: Written };
export type WrittenMap = { [key: string]: Written };

export interface DraftRule {
  /** Where it stood when it was read, so that its comments move with it. A new rule has none. */
  id?: string;
  /** The file that holds it. A new or moved rule goes to its neighbour's file. */
  file?: string;
  rule: WrittenMap;
}

export const setupSections = ['partners', 'notify', 'schedules', 'expect'] as const;
export type SetupSection = (typeof setupSections)[number];

/** Stands for a secret. Sent back in its place, it keeps the secret. */
export const MASK = '********';

/** A partner, a channel, a schedule or an expected file. Each has its name under `name`. */
export interface DraftItem {
  id?: string;
  value: WrittenMap;
}

/** The editable part of the configuration. A setup section that is left out is saved as it is. */
export interface Draft extends Partial<Record<SetupSection, DraftItem[]>> {
  /** Of the files as they were read. Saving over a different one is refused with the Fault 'changed'. */
  revision: string;
  rules: DraftRule[];
  watch: { id?: string; watch: WrittenMap }[];
  default?: WrittenMap;
  error?: WrittenMap;
}

export type Sample =
  | { kind: 'file'; watch?: string; path: string; size: number; firstLine?: string }
  | { kind: 'event'; title: string; contents?: string };

export interface Explanation {
  /** Each rule in order. */
  rules: { name: string; verdict: 'matched' | 'not-matched' | 'disabled' | 'not-reached'; reasons: string[] }[];
  /** The rule's name, 'default' or 'error'; none if nothing takes it. */
  winner?: string;
  /** What would happen, as lines for people: the Process with its values filled in. */
  outcome: string[];
}

export interface DraftReview {
  problems: Problem[];
  /** How many recent files were tried, and those that would have gone to another rule. */
  tried: number;
  changes: { number: number; path: string; before?: string; after?: string }[];
  /** What saving would write, with secrets masked. Empty while the draft has an error. */
  files: FileChange[];
}

export interface FileChange {
  file: string;
  /** `line` is where each begins in the new text. Its lines start with '+', '-' or a space. */
  hunks: { line: number; lines: string[] }[];
}

export interface TrialRequest {
  draft: Draft;
  section: SetupSection;
  name: string;
  /** For a partner: where to try, and whether to list the folder instead of writing to it. */
  folder?: string;
  read?: boolean;
}

export interface TrialResult {
  ok: boolean;
  summary: string;
  findings: { subject: string; result: 'ok' | 'failed' | 'noted'; text?: string }[];
  /** The next times of a schedule, or deadlines of an expected file. */
  times?: number[];
  /** The identity that a partner or its jump host showed, which nothing vouches for yet. */
  pin?: { setting: 'hostKey' | 'fingerprint'; fingerprint: string; ofJump: boolean };
}

export interface FormSchemas {
  config: unknown;
  rule: unknown;
  /** The keys that each scheme of URL takes. A key that none lists suits all. */
  keysByScheme: Record<'partners' | 'notify', Record<string, string[]>>;
}

export interface ProcessCheck {
  name?: string;
  problems: Problem[];
  symbols: { name: string; default?: string }[];
}

export interface LibraryProcess extends ProcessCheck {
  file: string;
  /** Passwords are masked, and a mask that is saved back keeps the password. */
  text: string;
  revision: string;
}

/** Reads and writes the files that people edit. An invalid change throws ProblemsError and writes nothing. */
export interface Editing {
  /** JSON Schemas, whose descriptions are the help for each field. */
  schema(): Promise<FormSchemas>;
  draft(): Promise<Draft>;
  /** With the saved rules, or with a draft's. */
  explain(sample: Sample, draft?: Draft): Promise<Explanation>;
  review(draft: Draft): Promise<DraftReview>;
  /** Connects to a partner, sends a message, or works out the next times. `actor` is named in the message. */
  test(request: TrialRequest, actor: string): Promise<TrialResult>;
  save(draft: Draft): Promise<Draft>;
  processes(): Promise<LibraryProcess[]>;
  checkProcess(file: string, text: string): Promise<ProcessCheck>;
  /** Without `revision`, the file must be new. */
  saveProcess(file: string, text: string, revision?: string): Promise<LibraryProcess>;
}
