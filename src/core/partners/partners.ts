import { isDeepStrictEqual } from 'node:util';
import type { PartnerStatus } from '../../api/types.ts';
import { Fault, isFault, messageOf } from '../../base/fault.ts';
import type { Log } from '../../base/log.ts';
import { withoutPassword } from '../../base/secrets.ts';
import type { Endpoint } from '../../endpoints/endpoint.ts';
import { localEndpoint } from '../../endpoints/local/local-endpoint.ts';
import { openEndpoint, partnerForUrl } from '../../endpoints/open-endpoint.ts';
import type { PartnerSettings, RetrySettings, Settings } from '../../model/settings.ts';
import type { Location } from '../../model/work.ts';
import { remoteOf } from '../queue/places.ts';
import { guardLogins } from './guard-logins.ts';
import { LOOK_EVERY_MS, LoginStop, type LoginStopKeeper, LoginsStopped } from './login-stop.ts';
import { PartnerFault } from './partner-fault.ts';
import { PartnerHealth } from './partner-health.ts';

const PROBE_EVERY_MS = { least: 200, most: 30_000 };

export interface Reached {
  endpoint: Endpoint;
  /** As the endpoint wants it. */
  path: string;
  partner?: string;
}

interface PartnersOptions {
  settings: () => Settings;
  log: Log;
  /** A partner went down, with the cause, or was reached for the first time since. It must not throw. */
  onChange(name: string, problem?: string): Promise<void>;
  /** By default they last as long as this program. */
  loginStops?: LoginStopKeeper;
}

interface Opened {
  settings: PartnerSettings;
  endpoint(): Promise<Endpoint>;
  close(): Promise<void>;
  health: PartnerHealth;
  stop: LoginStop;
}

/** The endpoints of this host and of its partners, opened at first use. */
export class Partners {
  readonly local: Endpoint;
  paused = new Set<string>();
  /** Those reached since this was last emptied, for `hold=call`. */
  readonly reached = new Set<string>();
  readonly #options: PartnersOptions;
  readonly #loginStops: LoginStopKeeper;
  readonly #opened = new Map<string, Opened>();
  /** Replaced by a reload. Running copies may still use them, and their idle connections close by themselves. */
  readonly #replaced: Opened[] = [];

  constructor(options: PartnersOptions) {
    this.#options = options;
    const texts = new Map<string, string>();
    this.#loginStops = options.loginStops ?? {
      read: async (partner) => texts.get(partner),
      write: async (partner, text) => void texts.set(partner, text),
    };
    const { state, folder } = options.settings();
    this.local = localEndpoint({ state, folder });
  }

  /** Throws at once, without a connection, for a partner that is paused or known to be down. */
  async reach(location: Location, isRetry = false): Promise<Reached> {
    if (remoteOf(location) === undefined) return { endpoint: this.local, path: location.path };
    const { partner: settings, path } =
      location.partner === undefined
        ? partnerForUrl(location.path, this.#options.settings())
        : { partner: this.#settingsOf(location.partner), path: location.path };
    const partner = settings.name;
    if (this.paused.has(partner)) {
      throw new PartnerFault(partner, new Fault('unavailable', `The partner "${partner}" is paused`), 'paused');
    }
    const { health, endpoint, stop } = this.#open(settings);
    await stop.look(LOOK_EVERY_MS);
    // During a stop, a probe connects to nothing.
    if (Boolean(stop.fault) !== health.failure instanceof LoginsStopped) await health.probe();
    else await health.check(isRetry);
    const { failure } = health;
    if (failure instanceof LoginsStopped) throw new PartnerFault(partner, failure, 'paused');
    if (failure) throw isFault(failure) && failure.retryable ? new PartnerFault(partner, failure, 'down') : failure;
    this.reached.add(partner);
    return { endpoint: await endpoint(), path, partner };
  }

  /** After a broken connection: whether the partner is down, or only that connection broke. */
  async isDown(name: string): Promise<boolean> {
    const health = this.#opened.get(name)?.health;
    if (health?.state === 'up') await health.probe();
    return health?.state === 'down';
  }

  /** Probes, each at its own pace, the partners that are down and the `awaited` ones. Gives the latter that are up. */
  probeDue(awaited: string[]): string[] {
    const { partners } = this.#options.settings();
    for (const name of new Set([...awaited, ...this.#opened.keys()])) {
      const settings = partners[name] ?? (name.includes('://') ? this.#settingsOf(name) : undefined);
      if (settings === undefined || this.paused.has(name)) continue;
      const { health, stop } = this.#open(settings);
      if (stop.fault && !health.probedWithin(LOOK_EVERY_MS)) void health.probe();
      // Sooner than the retries, which go by the last probe.
      const everyMs = Math.min(Math.max(settings.retry.short.waitMs / 2, PROBE_EVERY_MS.least), PROBE_EVERY_MS.most);
      const wanted = health.state === 'down' || awaited.includes(name);
      if (wanted && health.worthProbing && !health.probedWithin(everyMs)) void health.probe();
    }
    return awaited.filter((name) => !this.paused.has(name) && this.#opened.get(name)?.health.state === 'up');
  }

  /** As `probeDue`, and waits for these partners' answers. */
  async probe(awaited: string[]): Promise<void> {
    this.probeDue(awaited);
    await Promise.all(awaited.map((name) => this.#opened.get(name)?.health.probing));
  }

  retryOf(name: string | undefined): RetrySettings {
    return (name !== undefined && this.#opened.get(name)?.settings.retry) || this.#options.settings().retry;
  }

  status(): PartnerStatus[] {
    const { partners } = this.#options.settings();
    return [...this.#opened.values()]
      .filter(({ settings: { name } }) => name in partners || name.includes('://'))
      .map(({ settings: { name, url }, health: { state, since, failure } }) => ({
        name,
        url: withoutPassword(url),
        state,
        since,
        problem: failure === undefined ? undefined : messageOf(failure),
      }));
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.local, ...this.#opened.values(), ...this.#replaced].map((each) => each.close()));
  }

  #settingsOf(name: string): PartnerSettings {
    const settings = this.#options.settings();
    if (name.includes('://')) return partnerForUrl(`${name}/`, settings).partner;
    const partner = Object.hasOwn(settings.partners, name) ? settings.partners[name] : undefined;
    if (!partner) throw new Fault('invalid', `The configuration has no partner "${name}"`);
    return partner;
  }

  #open(settings: PartnerSettings): Opened {
    const known = this.#opened.get(settings.name);
    if (known && (known.settings === settings || isDeepStrictEqual(known.settings, settings))) {
      known.settings = settings;
      return known;
    }
    if (known) this.#replaced.push(known);
    const { log, onChange } = this.#options;
    const { node, state, identity } = this.#options.settings();
    const stop = new LoginStop(settings, identity, this.#loginStops);
    let opening: Promise<Endpoint> | undefined;
    const endpoint = (): Promise<Endpoint> => {
      opening ??= openEndpoint(settings, { node, state, identity, log })
        .then((plain) => guardLogins(plain, stop, () => health.answered()))
        .catch((error: unknown) => {
          opening = undefined;
          throw error;
        });
      return opening;
    };
    const health: PartnerHealth = new PartnerHealth(
      () => stop.look().then(async () => (await endpoint()).probe()),
      (problem) => onChange(settings.name, problem),
    );
    const opened = { settings, endpoint, health, stop, close: async () => (await opening)?.close() };
    this.#opened.set(settings.name, opened);
    return opened;
  }
}
