import type { WatchStatus } from '../../api/types.ts';
import { messageOf } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import { type Loop, pause, startLoop } from '../../base/loop.ts';
import type { WatchSettings } from '../../model/settings.ts';
import { formatLocation } from '../../model/work.ts';
import { isWithin } from '../../steps/hours.ts';
import type { AgentContext } from '../context.ts';
import type { ReportOutage } from '../outage.ts';
import { steadyNow, within } from '../time.ts';
import { Finder } from './finder.ts';
import { FirstStart } from './first-start.ts';
import { Hints } from './hints.ts';
import { KnownFiles } from './known-files.ts';
import { compileMarkers } from './markers.ts';
import { openFolder } from './open-folder.ts';
import { ScanTimes } from './scan-times.ts';
import { Standby } from './standby.ts';
import { raiseStuckFiles } from './stuck-files.ts';
import { Submitter } from './submitter.ts';
import { WaitingFiles } from './waiting-files.ts';
import { watchOutageReporter } from './watch-outage.ts';
import type { WatchParts } from './watch-parts.ts';
import { announce, describeLeft, WatchWarnings, writerStatus } from './watch-report.ts';

/** How often the folder itself is checked: no event tells of a mount, or of a parent that is renamed. */
const CHECK_MS = 500;
const MOST_LISTED = 200;
const NEVER = Number.POSITIVE_INFINITY;

/** One watch: a loop that checks the folder, scans it when that is due, follows hints and submits. */
export class Watch {
  readonly settings: WatchSettings;
  readonly ready: Promise<void>;
  private readonly parts: WatchParts;
  private readonly stopping = new AbortController();
  private readonly firstStart: FirstStart;
  private readonly hints: Hints | undefined;
  private readonly finder: Finder;
  private readonly submitter: Submitter;
  private readonly reportFolder: ReportOutage;
  private readonly reportSubfolders: ReportOutage;
  private readonly scans = new ScanTimes();
  private readonly loop: Loop;
  private readonly warnings: WatchWarnings;
  private readonly standby: Standby | undefined;
  private announceReady = (): void => {};
  private checkAt = 0;
  private scanAskedAt = -1;
  private lastScanAt: number | undefined;
  private unavailable: { problem: string; since: number } | undefined;
  /** Why scans do not get through, though the folder is there. */
  private blocked: string | undefined;
  private hasNewRules = false;
  private isBusy = true;

  constructor(settings: WatchSettings, context: AgentContext, onEvent: () => void) {
    this.settings = settings;
    this.ready = new Promise((resolve) => {
      this.announceReady = resolve;
    });
    if (settings.events && settings.location.partner === undefined && !context.once) {
      this.hints = new Hints(settings.location.path, {
        onEvent: () => {
          onEvent();
          this.loop.wake();
        },
        onDoubt: () => this.scanSoon(),
      });
    }
    this.parts = {
      settings,
      context,
      folder: openFolder(settings, context),
      known: new KnownFiles((folder) => {
        this.hints?.unwatch(folder);
        this.finder.unreadable.delete(folder);
      }),
      waiting: new WaitingFiles(settings.settleMs),
      markers: settings.marker === undefined ? undefined : compileMarkers(settings.marker),
      signal: this.stopping.signal,
    };
    this.warnings = new WatchWarnings(this.parts);
    this.firstStart = new FirstStart(settings, context);
    this.finder = new Finder(this.parts, this.firstStart, this.hints);
    this.submitter = new Submitter(this.parts);
    this.reportFolder = watchOutageReporter(settings, context, 'folder');
    this.reportSubfolders = watchOutageReporter(settings, context, 'subfolders');
    this.standby = context.leases && new Standby(this.parts, context.leases, () => this.loop.wake());
    announce(this.parts);
    this.loop = startLoop(CHECK_MS, () => this.pass(), context.onError);
  }

  get longestSettleMs(): number {
    return this.parts.folder.isShared ? this.settings.shareSettleMs : this.settings.settleMs;
  }

  /** Events may have been lost. */
  scanSoon(): void {
    if (!this.hints) return;
    this.scans.afterRest();
    this.checkAt = 0;
    this.scans.leads = true;
    this.loop.wake();
  }

  /** Whether a matching file may have been in the folder at `since` and be about to go. It scans to find out. */
  mayYetBring(matches: (path: string) => boolean, since: number): boolean {
    this.standby?.interrupt();
    if (this.scans.lastBegan < since && !this.unavailable && !this.isClosed()) {
      this.scans.afterRest();
      this.loop.wake();
      return true;
    }
    for (const { path, waitsFor } of this.parts.waiting.all()) {
      if (waitsFor !== 'writer' && waitsFor !== 'marker' && waitsFor !== 'access' && matches(path)) return true;
    }
    return false;
  }

  /** Another core keeps it. */
  get standsBy(): boolean {
    return this.standby?.isOn ?? false;
  }

  get accepted(): number {
    return this.submitter.accepted;
  }

  /** `drained` waits for this scan. */
  scanAgain(): void {
    this.scans.dueAt = 0;
    this.isBusy = true;
    this.scanAskedAt = steadyNow();
    this.loop.wake();
  }

  rulesChanged(): void {
    this.hasNewRules = true;
    this.loop.wake();
  }

  status(): WatchStatus {
    const { waiting } = this.parts;
    const listed = [];
    for (const file of waiting.all()) if (listed.push(waiting.describe(file)) === MOST_LISTED) break;
    const noEvents = this.hints?.problem;
    return {
      name: this.settings.name,
      path: formatLocation(this.settings.location),
      state: this.unavailable ? 'unavailable' : this.hints && !noEvents ? 'watching' : 'scanning',
      problem: this.problem() ?? this.submitter.problem ?? (noEvents && `No events come: ${noEvents}`),
      writerCheck: writerStatus(this.parts),
      lastScanAt: this.lastScanAt,
      waitingCount: waiting.size,
      waiting: listed,
    };
  }

  /** Waits until all that was found is submitted, or has had `patienceMs` beyond settling. Names what is left. */
  async drained(patienceMs: number): Promise<string[]> {
    const { waiting, signal } = this.parts;
    const mayYetGo = (): boolean => {
      for (const { waitsFor } of waiting.all()) if (waitsFor !== 'marker' && waitsFor !== 'access') return true;
      return false;
    };
    let deadline = NEVER;
    for (; !signal.aborted; await pause(5)) {
      if (this.isBusy) continue;
      deadline = Math.min(deadline, steadyNow() + this.longestSettleMs + patienceMs);
      const isUnscanned = this.scans.lastBegan < this.scanAskedAt;
      if (this.unavailable || this.isClosed() || steadyNow() > deadline) break;
      if (!(this.blocked || isUnscanned || mayYetGo())) break;
    }
    return describeLeft(this.status(), this.problem());
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.hints?.close();
    this.announceReady();
    // A call to a hung mount or an absent core may never return, and nothing is lost by leaving it.
    await within(2000, this.loop.stop());
  }

  private problem(): string | undefined {
    return this.unavailable?.problem ?? this.blocked ?? this.subfolderProblem();
  }

  private subfolderProblem(): string | undefined {
    const { unreadable } = this.finder;
    const [first] = unreadable.values();
    return unreadable.size > 1 ? `${first}, and ${plural(unreadable.size - 1, 'more folder')}` : first;
  }

  /** A partner is not even listed outside its hours. */
  private isClosed(): boolean {
    const { partner } = this.settings.location;
    const hours = partner === undefined ? undefined : this.parts.context.hoursOf?.(partner);
    return hours !== undefined && !isWithin(hours, Date.now());
  }

  private async pass(): Promise<number> {
    if (this.isClosed() || (this.standby && (await this.leaveToAnother(this.standby)))) {
      this.isBusy = false;
      this.announceReady();
      return CHECK_MS;
    }
    this.isBusy = true;
    try {
      await this.work();
      this.blocked = undefined;
    } catch (error) {
      // Only `existing: ignore` needs the gatekeeper before files can wait for it.
      this.blocked = messageOf(error);
      this.scans.dueAt = 0;
      if (!this.firstStart.isOpen) throw error;
      this.warnings.give('blocked', `waits for the gatekeeper. ${this.blocked}`);
      await pause(CHECK_MS, this.parts.signal);
    } finally {
      this.isBusy = false;
      this.announceReady();
      this.parts.folder.refresh();
    }
    const next = Math.min(this.checkAt, this.scans.dueAt, this.unavailable ? NEVER : this.submitter.nextAt);
    if (next <= steadyNow()) this.loop.wake();
    return next - steadyNow();
  }

  /** True while another core keeps the watch. This one then only checks that it could take over. */
  private async leaveToAnother(standby: Standby): Promise<boolean> {
    const { folder, known, waiting } = this.parts;
    if (!this.unavailable && (standby.isOn || this.lastScanAt === undefined)) {
      await this.checkFolder();
      this.checkAt = 0;
    }
    if (!(await standby.decide(this.problem() === undefined))) return false;
    known.forget('');
    for (const { path } of waiting.all()) waiting.remove(path);
    this.hints?.take();
    this.scans.startOver();
    this.lastScanAt ??= Date.now();
    if (folder.inode !== undefined) this.reportFolder(undefined);
    return true;
  }

  private async work(): Promise<void> {
    await this.firstStart.load();
    if (this.hasNewRules) {
      this.hasNewRules = false;
      if (this.parts.known.forgetUnmatched()) this.scans.dueAt = 0;
    }
    const isCheckDue = steadyNow() >= Math.min(this.checkAt, this.scans.dueAt);
    if (isCheckDue && (await this.checkFolder()) && steadyNow() >= this.scans.dueAt) await this.scan();
    if (this.unavailable) return;
    await this.serve();
    this.reportSubfolders(this.subfolderProblem());
    this.warnings.ofLimits(this.hints?.problem);
    // If the gatekeeper is away, the next check tries again.
    if (isCheckDue) await raiseStuckFiles(this.parts).catch(() => {});
  }

  private async serve(): Promise<void> {
    await this.finder.followHints();
    await this.parts.waiting.keepOrder();
    await this.submitter.submitDue();
  }

  private async checkFolder(): Promise<boolean> {
    this.checkAt = steadyNow() + CHECK_MS;
    try {
      if (await this.parts.folder.check()) this.scans.startOver();
      return true;
    } catch (error) {
      await this.firstStart.scanEnded(false);
      this.becomeUnavailable(messageOf(error));
      return false;
    }
  }

  private async scan(): Promise<void> {
    const { folder, context, waiting, signal } = this.parts;
    const startedAt = steadyNow();
    const yields = !this.scans.begin() && this.hints !== undefined;
    const isRoutine = yields && !this.hints?.problem && folder.clock.isOurs;
    // With `existing: ignore`, a file that is dropped once we are ready must not count as existing.
    if (this.firstStart.isOpen && folder.clock.isOurs) await pause(20);
    if (!this.firstStart.isOpen || folder.clock.isOurs) this.announceReady();
    const count = waiting.size;
    const problem = await this.finder.scan(isRoutine, async () => {
      if (yields && waiting.size <= count) await this.serve();
    });
    if (signal.aborted) return;
    await this.firstStart.scanEnded(problem === undefined && this.finder.unreadable.size === 0);
    if (problem !== undefined) return this.becomeUnavailable(problem);
    this.scans.end(
      startedAt,
      steadyNow(),
      context.once ? NEVER : this.settings.scanIntervalMs,
      folder.isShared ?? false,
    );
    this.lastScanAt = Date.now();
    this.unavailable = undefined;
    this.reportFolder(undefined);
  }

  private becomeUnavailable(problem: string): void {
    const now = steadyNow();
    const atPartner = this.settings.location.partner !== undefined;
    this.unavailable = { problem, since: this.unavailable?.since ?? now };
    this.scans.startOver(now + (atPartner ? this.settings.scanIntervalMs : CHECK_MS));
    this.parts.known.forget('');
    // A folder that is deleted and made again at once is no fault.
    if (atPartner || this.lastScanAt === undefined || now - this.unavailable.since >= CHECK_MS)
      this.reportFolder(problem);
  }
}
