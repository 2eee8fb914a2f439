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

/** The editable part of the configuration. */
export interface Draft {
  /** Of the files as they were read. Saving over a different one is refused with the Fault 'changed'. */
  revision: string;
  rules: DraftRule[];
  watch: { id?: string; watch: WrittenMap }[];
  default?: WrittenMap;
  error?: WrittenMap;
}

export type Sample =
  { kind: 'file'; watch?: string; path: string; size: number } | { kind: 'event'; title: string; contents?: string };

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
  schema(): Promise<{ config: unknown; rule: unknown }>;
  draft(): Promise<Draft>;
  /** With the saved rules, or with a draft's. */
  explain(sample: Sample, draft?: Draft): Promise<Explanation>;
  review(draft: Draft): Promise<DraftReview>;
  save(draft: Draft): Promise<Draft>;
  processes(): Promise<LibraryProcess[]>;
  checkProcess(file: string, text: string): Promise<ProcessCheck>;
  /** Without `revision`, the file must be new. */
  saveProcess(file: string, text: string, revision?: string): Promise<LibraryProcess>;
}
