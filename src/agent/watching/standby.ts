import { kernelId } from '../../base/machine.ts';
import { printable } from '../../base/names.ts';
import type { WatchLease, WatchLeases } from '../../core/watch-leases.ts';
import type { RuleBook } from '../../rules/rule-book.ts';
import { keyOf } from '../context.ts';
import { steadyNow, within } from '../time.ts';
import type { WatchParts } from './watch-parts.ts';

const ANSWER_MS = 2000;
const NEEDED_MS = 5000;
const ON_THIS_HOST = /(\/\/|@)(localhost|127\.[\d.]+|\[::1\])([:/]|$)/i;

/** Tells whether a watch may leave its folder to another core: one that would find the same files, and do the same. */
export class Standby {
  isOn = false;
  private readonly parts: WatchParts;
  private readonly leases: WatchLeases;
  private readonly wake: () => void;
  private offer: { place: string; rules: RuleBook; key: string; lease: WatchLease } | undefined;
  private neededUntil = 0;

  constructor(parts: WatchParts, leases: WatchLeases, wake: () => void) {
    this.parts = parts;
    this.leases = leases;
    this.wake = wake;
    parts.signal.addEventListener('abort', () => this.withdraw());
  }

  /** A watch that is in trouble gives its lease up and goes on trying, as another core may have more luck. */
  async decide(isWell: boolean): Promise<boolean> {
    const place = isWell && !this.parts.signal.aborted ? this.place() : undefined;
    if (place === undefined) this.withdraw();
    else await this.offerFor(place);
    const isOn = (this.offer?.lease.isAnothers ?? false) && steadyNow() >= this.neededUntil;
    if (isOn !== this.isOn) this.tell(isOn ? 'Another core keeps the watch' : 'This core now keeps the watch');
    this.isOn = isOn;
    return isOn;
  }

  /** For a while it watches in any case: before a file is called missing, the folder is looked at. */
  interrupt(): void {
    this.neededUntil = steadyNow() + NEEDED_MS;
  }

  private async offerFor(place: string): Promise<void> {
    const { settings, context } = this.parts;
    const { rules } = context;
    if (this.offer?.place === place && this.offer.rules === rules) return;
    const ruleNames = [...rules.rules.map(({ name }) => name), String(rules.default !== undefined)];
    const key = keyOf(settings.name.slice(0, 100), place, JSON.stringify(settings), ...ruleNames);
    if (this.offer?.key !== key) this.withdraw();
    this.offer = { place, rules, key, lease: this.offer?.lease ?? this.leases.offer(key, this.wake) };
    await within(ANSWER_MS, this.offer.lease.asked);
  }

  /** Each host keeps its own watch on a share too, since only it gets events for what it writes there. */
  private place(): string | undefined {
    const { settings, context, folder } = this.parts;
    const { partner } = settings.location;
    if (partner === undefined) return folder.inode && `${kernelId()} ${folder.inode}`;
    const url = context.urlOf?.(partner);
    return url && (ON_THIS_HOST.test(url) ? `${kernelId()} ${url}` : url);
  }

  private withdraw(): void {
    this.offer?.lease.withdraw();
    this.offer = undefined;
  }

  private tell(what: string): void {
    const { settings, context } = this.parts;
    context.log.info({ watch: settings.name }, printable(`${what} ${settings.name}`));
  }
}
