import { messageOf } from '../base/fault.ts';
import { type Loop, pause, startLoop } from '../base/loop.ts';
import { printable } from '../base/names.ts';
import type { AgentContext } from './context.ts';
import { outageReporter } from './outage.ts';
import { steadyNow, within } from './time.ts';

/** A log is away for a moment at each rotation, and that is no fault. */
const GRACE_MS = 5000;
const LONGEST_BACK_OFF_MS = 5000;

export interface Progress {
  waitMs: number;
  /** Something has been seen that is not handed over yet. */
  isBehind?: boolean;
  /** Why the log or the journal cannot be read. */
  problem?: string;
  /** It is too early to say whether it can be read. */
  isUntried?: boolean;
}

/** A followed file, a journal, an expected file or a schedule. */
export interface Source {
  /** Does what is due. If it throws, as when the gatekeeper is away, the next pass must make up for it. */
  pass(): Promise<Progress>;
  /** Is given the means to ask for a pass ahead of its time. */
  wakeBy?(wake: () => void): void;
  close?(): Promise<void>;
}

/** Runs a source's passes, and says when they fail. */
export class RunningSource {
  /** The source has its starting point, or cannot get one yet. */
  readonly ready: Promise<void>;
  private readonly subject: string;
  private readonly source: Source;
  private readonly context: AgentContext;
  private readonly loop: Loop;
  private readonly reportOutage: (problem: string | undefined) => void;
  private announceReady = (): void => {};
  private isStopped = false;
  private isBehind = true;
  private hasMore = false;
  private failures = 0;
  private failure: string | undefined;
  private unreadable: { problem: string; since: number } | undefined;

  /** `subject` is a phrase such as "followed file app". */
  constructor(subject: string, source: Source, context: AgentContext) {
    this.subject = subject;
    this.source = source;
    this.context = context;
    this.ready = new Promise((resolve) => {
      this.announceReady = resolve;
    });
    this.reportOutage = outageReporter(`outage:${context.node}:${subject}`, context, (problem) => ({
      title: problem ? 'SourceUnavailable' : 'SourceRecovered',
      contents: problem ? `The ${subject} cannot be read. ${problem}.` : `The ${subject} can be read again.`,
      fields: { source: subject, node: context.node },
    }));
    this.loop = startLoop(1000, () => this.pass(), context.onError);
    source.wakeBy?.(this.loop.wake);
  }

  get problem(): string | undefined {
    const cause = this.failure ?? this.unreadable?.problem;
    return cause && printable(`The ${this.subject} is held up. ${cause}`);
  }

  /** All that can be read is read. What is unfinished after `patienceMs` is left to the next run. */
  async drained(patienceMs: number): Promise<string[]> {
    await this.ready;
    const deadline = steadyNow() + patienceMs;
    while (!this.isStopped && this.isBehind && (this.hasMore || steadyNow() < deadline)) await pause(10);
    if (this.unreadable) this.reportOutage(this.unreadable.problem);
    return this.problem ? [this.problem] : [];
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    this.announceReady();
    // A call to a hung mount or an absent core may never return, and nothing is lost by leaving it.
    const ended = this.loop.stop().then(() => this.source.close?.());
    await within(2000, ended);
  }

  private async pass(): Promise<number> {
    try {
      const { waitMs, isBehind = false, problem, isUntried } = await this.source.pass();
      this.isBehind = isBehind;
      this.hasMore = isBehind && waitMs === 0;
      this.failure = undefined;
      this.failures = 0;
      if (isUntried) return waitMs;
      this.unreadable = problem ? { problem, since: this.unreadable?.since ?? steadyNow() } : undefined;
      if (!this.unreadable || steadyNow() - this.unreadable.since >= GRACE_MS) this.reportOutage(problem);
      return waitMs;
    } catch (error) {
      this.hasMore = false;
      this.isBehind = true;
      const isFirst = this.failure === undefined;
      this.failure = messageOf(error);
      if (isFirst) this.context.log.warn({ source: this.subject }, `${this.problem}. It will be tried again.`);
      if (error instanceof TypeError || error instanceof RangeError) this.context.onError(error);
      return Math.min(100 * 2 ** this.failures++, LONGEST_BACK_OFF_MS);
    } finally {
      this.announceReady();
    }
  }
}
