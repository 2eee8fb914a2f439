import type { WatchSettings } from '../../model/settings.ts';
import type { AgentContext } from '../context.ts';
import type { Clock, Sight } from '../folders/folder.ts';

const DONE = 'done';

/**
 * Tells which files were there at a watch's very first start. The moment is stored before any file is ignored,
 * so that after a crash, or for a second agent, a file that has come since is not taken for one of them.
 */
export class FirstStart {
  private readonly context: AgentContext;
  private readonly key: string;
  private readonly startedAt = Date.now();
  private state: number | typeof DONE | undefined;
  private isFirstListing = false;

  constructor(settings: WatchSettings, context: AgentContext) {
    this.context = context;
    this.key = `first-start:${settings.name}`;
    if (settings.existing === 'ignore') return;
    // Noted, so that a later change to `existing: ignore` drops no backlog.
    this.state = DONE;
    context.outbox.post(async () => {
      if ((await context.gatekeeper.readMark(this.key)) !== DONE) await this.store(DONE);
    });
  }

  /** Files are being ignored, or may have to be. */
  get isOpen(): boolean {
    return this.state !== DONE;
  }

  async load(): Promise<void> {
    if (this.state !== undefined) return;
    const stored = await this.context.gatekeeper.readMark(this.key);
    if (stored === undefined) {
      await this.store(String(this.startedAt));
      this.isFirstListing = true;
    }
    this.state = stored === DONE ? DONE : Number(stored ?? this.startedAt);
  }

  /** Another host's file times cannot be set against our clock, so there the first listing decides, if it can. */
  covers(sight: Sight, clock: Clock): boolean {
    if (typeof this.state !== 'number') return false;
    return (this.isFirstListing && !clock.isOurs) || sight.ctimeMs < this.state;
  }

  async scanEnded(complete: boolean): Promise<void> {
    this.isFirstListing = false;
    if (!complete || typeof this.state !== 'number') return;
    await this.store(DONE);
    this.state = DONE;
  }

  private store(value: string): Promise<void> {
    return this.context.gatekeeper.raise([], { key: this.key, value });
  }
}
