import { isFault, type Problem, ProblemsError } from '../base/fault.ts';
import { fold } from '../base/names.ts';
import { problemAt, type Spot } from './yaml/tree.ts';

const MAX_PROBLEMS = 200;

/** Collects every problem of one load, and knows where each value that was read stands in its file. */
export class Report {
  readonly problems: Problem[] = [];
  /** The values that `${env:}` and `${file:}` gave. */
  readonly referenced = new Set<string>();
  readonly secrets = new Set<string>();
  readonly files = new Set<string>();
  /** While set, errors count as warnings: a disabled rule stops nothing. */
  lenient = false;
  readonly #places = new WeakMap<object, { own: Spot; values: Map<string, Spot> }>();
  readonly #damaged = new WeakSet<object>();
  readonly #dropped = new Set<string>();
  readonly #seen = new Map<string, Problem>();
  #errors = 0;
  #placedErrors = 0;

  get errorCount(): number {
    return this.#errors;
  }

  /** No more errors are shown, so none is worth wording well. */
  get isFull(): boolean {
    return this.#placedErrors >= MAX_PROBLEMS || (this.lenient && this.problems.length >= MAX_PROBLEMS);
  }

  add(problem: Problem): void {
    const severity = this.lenient ? 'warning' : problem.severity;
    if (severity === 'error') this.#errors++;
    const key = `${problem.file}:${problem.line}:${problem.column} ${problem.message}`;
    const known = this.#seen.get(key) ?? { ...problem, severity };
    if (!this.#seen.has(key)) this.problems.push(known);
    if (severity === 'error') known.severity = severity;
    this.#seen.set(key, known);
  }

  at(place: Spot, message: string, severity: Problem['severity'] = 'error'): undefined {
    const isError = severity === 'error' && !this.lenient;
    // Finding a line takes time, so it is not done for what would not be shown.
    if (isError && this.#placedErrors++ >= MAX_PROBLEMS) this.#errors++;
    else if (isError || this.problems.length < MAX_PROBLEMS) this.add(problemAt(place, message, severity));
  }

  /** At the value of `owner[key]`, or at `owner` itself if that was not written. */
  error(owner: object, key: string | undefined, message: string): undefined {
    return this.at(this.placeOf(owner, key), message);
  }

  warn(owner: object, key: string | undefined, message: string): undefined {
    return this.at(this.placeOf(owner, key), message, 'warning');
  }

  /** Runs `work`, and reports a Fault that it throws at the value of `owner[key]`. */
  attempt<T>(owner: object, key: string | undefined, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!isFault(error)) throw error;
      return this.error(owner, key, error.message);
    }
  }

  placeOf(owner: object, key?: string): Spot {
    const places = this.#places.get(owner);
    if (!places) throw new Error(`No place is known for "${key}"`);
    return places.values.get(key ?? '') ?? places.own;
  }

  remember(owner: object, own: Spot, values: Map<string, Spot>, damaged: boolean): void {
    this.#places.set(owner, { own, values });
    if (damaged) this.#damaged.add(owner);
  }

  wasWritten(owner: object, key: string): boolean {
    return this.#places.get(owner)?.values.has(key) ?? false;
  }

  /** A part of it could not be read. That was reported, and whatever follows from it should not be. */
  isDamaged(owner: object): boolean {
    return this.#damaged.has(owner);
  }

  drop(name: string): void {
    this.#dropped.add(fold(name));
  }

  /** Something of this name was written but could not be read, so a reference to it is no mistake of its own. */
  wasDropped(name: string): boolean {
    return this.#dropped.has(fold(name));
  }

  /** The problems in the order of their files and lines, with no secret in them. */
  sorted(): Problem[] {
    const files = [...new Set(this.problems.map(({ file }) => file))];
    const hidden = [...this.secrets].filter((secret) => secret.length >= 4);
    const mask = (text: string): string =>
      hidden.reduce((masked, secret) => masked.replaceAll(secret, '*'.repeat(secret.length)), text);
    const problems = this.problems
      .map((problem) => (problem.excerpt === undefined ? problem : { ...problem, excerpt: mask(problem.excerpt) }))
      .map((problem) => ({ ...problem, message: mask(problem.message) }))
      .sort((a, b) => files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line || a.column - b.column);
    const last = problems.at(-1);
    if (!last || this.#placedErrors <= MAX_PROBLEMS) return problems;
    const message = `${this.#placedErrors - MAX_PROBLEMS} more errors are not shown.`;
    return [...problems, { severity: 'error', file: last.file, line: last.line, column: 1, message }];
  }

  throwIfRefused(): void {
    if (this.#errors > 0) throw new ProblemsError(this.sorted());
  }
}
