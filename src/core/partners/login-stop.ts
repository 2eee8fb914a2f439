import { createHash, scrypt } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { Fault, messageOf } from '../../base/fault.ts';
import type { PartnerSettings, Settings } from '../../model/settings.ts';

/** Another core's stop, and an operator's resume, are noticed this soon. */
export const LOOK_EVERY_MS = 1000;

/** Where stops outlive this program. A partner's text is empty or undefined while it has none. */
export interface LoginStopKeeper {
  read(partner: string): Promise<string | undefined>;
  /** With `problem`, operators are told of a new stop. */
  write(partner: string, text: string, problem?: string): Promise<void>;
}

/** The cause of each refusal, by the digest of the settings that met it: cores may differ while a change is rolled out. */
type Refusals = Record<string, string>;

export class LoginsStopped extends Fault {
  constructor(partner: string, cause: string) {
    const wayOut = `until its settings change, or you run "dropgate partner resume ${partner}"`;
    super('unavailable', `${cause.replace(/\.$/, '')}. So that no account is locked, no login is tried ${wayOut}`);
  }
}

/** Whether a refused login forbids more of them, for one partner with one set of settings. */
export class LoginStop {
  fault: LoginsStopped | undefined;
  readonly #partner: PartnerSettings;
  readonly #identity: Settings['identity'];
  readonly #keeper: LoginStopKeeper;
  /** A refusal that is not stored yet. */
  #unsaved: string | undefined;
  #lookedAt = Number.NEGATIVE_INFINITY;
  #looking: Promise<void> | undefined;
  #digest: { of: string; is: Promise<string> } | undefined;

  constructor(partner: PartnerSettings, identity: Settings['identity'], keeper: LoginStopKeeper) {
    this.#partner = partner;
    this.#identity = identity;
    this.#keeper = keeper;
  }

  /** Brings `fault` up to date, unless that was done within `freshMs`. */
  async look(freshMs = 0): Promise<void> {
    if (!this.#looking && performance.now() - this.#lookedAt < freshMs) return;
    this.#looking ??= this.#compare().finally(() => {
      this.#looking = undefined;
    });
    await this.#looking.catch((cause: unknown) => {
      // While the store is away, what was last known stands.
      if (this.#lookedAt >= 0) return;
      throw new Fault(
        'unavailable',
        `Cannot tell whether logins to ${this.#partner.name} are stopped: ${messageOf(cause)}`,
      );
    });
  }

  /** It holds from this instant, also while it cannot be stored. */
  async begin(refusal: unknown): Promise<LoginsStopped> {
    if (this.fault) return this.fault;
    this.#unsaved = messageOf(refusal);
    const fault = new LoginsStopped(this.#partner.name, this.#unsaved);
    this.fault = fault;
    await this.#looking?.catch(() => {});
    await this.look().catch(() => {});
    return fault;
  }

  async #compare(): Promise<void> {
    const { name } = this.#partner;
    const unsaved = this.#unsaved;
    const text = await this.#keeper.read(name);
    const refusals = (text ? JSON.parse(text) : {}) as Refusals;
    const digest = text || unsaved ? await this.#digestOfSettings() : '';
    const cause = refusals[digest];
    if (unsaved !== undefined) {
      if (!cause)
        await this.#keeper.write(name, JSON.stringify({ ...refusals, [digest]: unsaved }), this.fault?.message);
      this.#unsaved = undefined;
    } else if (this.#unsaved === undefined) {
      // The settings have changed. To change them back is then a change too.
      const isChange = this.fault !== undefined || this.#lookedAt < 0;
      this.fault = cause ? new LoginsStopped(name, cause) : undefined;
      if (text && !cause && isChange) await this.#keeper.write(name, '');
    }
    this.#lookedAt = performance.now();
  }

  /** Key files count by what they hold. The hash is a slow one, because it is stored and covers a password. */
  async #digestOfSettings(): Promise<string> {
    const { retry: _, key, cert, ca: _ca, knownHosts: _hosts, jump, ...rest } = this.#partner;
    const identity = rest.url.startsWith('dropgate:') ? this.#identity : undefined;
    const files = [key, cert, jump?.key, identity?.key, identity?.cert].map((file) =>
      file === undefined ? '' : readFile(file, 'latin1').catch(() => ''),
    );
    const facts = [Object.entries(rest).sort(), { ...jump, key: '', knownHosts: '' }, await Promise.all(files)];
    const quick = createHash('sha256').update(JSON.stringify(facts)).digest('hex');
    if (this.#digest?.of !== quick) this.#digest = { of: quick, is: slowHash(quick, rest.url) };
    return this.#digest.is;
  }
}

function slowHash(text: string, salt: string): Promise<string> {
  return new Promise((resolve, reject) => {
    scrypt(text, salt, 16, (error, hash) => (error ? reject(error) : resolve(hash.toString('hex'))));
  });
}
