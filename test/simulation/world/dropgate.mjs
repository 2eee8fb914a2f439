import { statsOf } from '../machine/node-fs.mjs';
import { Program } from '../machine/program.mjs';
import { partnerEndpoint, remoteVersionOf } from './partner.mjs';

const FORGETS_MS = 500;

/** A running dropgate: the real core, as `dropgate run` hosts it, and a plain scanner for its agent. */
export class Dropgate extends Program {
  #world;
  #known = new Map();
  #forgotAt = 0;
  #isSubmitting = false;

  constructor(world, pid) {
    const sabotaged = (endpoint) => world.sabotage.endpoint?.(endpoint) ?? endpoint;
    super(world, pid, (program) => ({
      localEndpoint: (real, ...values) => sabotaged(real(...values)),
      openEndpoint: async () => sabotaged(partnerEndpoint(world, program)),
      openCoreStore: async () => world.store.connect(program),
    }));
    this.#world = world;
    this.#host().catch((error) => this.#report(error));
  }

  get isIdle() {
    return this.core !== undefined && !this.#isSubmitting && this.#unknown().length === 0;
  }

  forget() {
    this.#known.clear();
    this.#forgotAt = this.#world.clock.now;
  }

  scan() {
    const { clock } = this.#world;
    if (!this.core || this.#isSubmitting || this.pausedUntil > clock.now) return;
    // The real agent also asks again from time to time, as the core may have withdrawn a claim.
    if (clock.now - this.#forgotAt > FORGETS_MS) this.forget();
    const files = this.#unknown();
    if (files.length === 0) return;
    this.#isSubmitting = true;
    this.#submit(files)
      .catch((error) => this.#report(error))
      .finally(() => {
        this.#isSubmitting = false;
      });
  }

  async #host() {
    const { config, trace } = this.#world;
    const say = (_, message) => this.dead || trace?.(`${this.pid} LOG ${message}`);
    this.core = await this.product.hostCore({
      config: () => config,
      log: { debug: say, info: say, warn: say, error: say, snap() {} },
      errors: { report: (error) => this.#report(error), problems: () => [] },
      once: true,
      stopping: new AbortController().signal,
      isReady: () => true,
      report: () => ({ node: 'simulated', host: 'here', pid: this.pid, startedAt: 0, problems: [], watches: [] }),
      reload() {},
      onStopRequest() {},
    });
    this.scan();
  }

  #report(error) {
    if (this.dead) return;
    if (error instanceof this.product.Fault) this.#world.trace?.(`${this.pid} ERROR ${error.message}`);
    else this.#world.violate('bug', error?.stack ?? String(error));
  }

  /** A companion goes with its main file, which waits for it. */
  #unknown() {
    const { places, scenario } = this.#world;
    const isReady = (name) =>
      !scenario.steps.includes('with') || (name.endsWith('.dat') && places.source.find(name.replace('.dat', '.xml')));
    const isNew = ({ name, file }) => this.#known.get(name) !== file.ctime && isReady(name);
    return places.source.isThere ? places.source.visible().filter(isNew) : [];
  }

  async #submit(files) {
    const ctimes = files.map(({ file }) => file.ctime);
    const results = await this.core.gatekeeper.claim(files.map(({ name }) => this.#submissionOf(name)));
    for (const [index, { outcome }] of results.entries()) {
      if (outcome !== 'later') this.#known.set(files[index].name, ctimes[index]);
    }
  }

  #submissionOf(path) {
    const { config, places, scenario } = this.#world;
    const isLocal = scenario.source === 'local';
    const versionOf = (name) => {
      const file = places.source.find(name);
      if (!isLocal) return remoteVersionOf(file);
      return this.product.versionOf(statsOf({ system: places.source.system, file }, { bigint: true }));
    };
    const source = isLocal ? { path: `/site/in/${path}` } : { partner: 'bank', path: `/out/${path}` };
    const found = { watch: 'inbox', path, source };
    const version = versionOf(path);
    const decision = config.rules.decideFile({ ...found, size: version.size, mtimeMs: Number(version.mtime) / 1e6 });
    for (const companion of decision.action?.steps?.companions ?? []) companion.version = versionOf(companion.name);
    return { ...found, version, decision };
  }
}
