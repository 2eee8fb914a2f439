import { Clock, EPOCH } from '../machine/clock.mjs';
import { Disk } from '../machine/disk.mjs';
import { Store } from '../machine/store.mjs';
import { Dropgate } from './dropgate.mjs';
import { Fate } from './fate.mjs';
import { Folder } from './folder.mjs';
import { Ledger } from './ledger.mjs';
import { clean, consume, cutLine, takeMountAway } from './neighbours.mjs';
import { Operator } from './operator.mjs';
import { Partner } from './partner.mjs';
import { Producer } from './producer.mjs';

const SITE = ['in', 'out', 'copy', 'sent', 'state'];
const MOST_TROUBLES = 4;

/** One host with dropgate on it, its partner, and all who get in their way. */
export class World {
  dropgates = [];
  counts = {};
  isPowerCut = false;
  /** The first promise that was broken. */
  violation;
  #lastPid = 100;
  #troublesLeft = MOST_TROUBLES;
  #troubles;

  constructor({ random, scenario, config, loadProduct, sql, sabotage, trace }) {
    Object.assign(this, { random, scenario, config, loadProduct, sabotage });
    this.clock = new Clock(scenario.steps.includes('gzip'));
    this.trace = trace && ((line) => trace(`${this.clock.now.toFixed(2).padStart(9)} ${line}`));
    const below = (names) => names.map((name) => `/site/${name}`);
    this.disk = new Disk(this.clock, below(scenario.mounts), below(SITE), scenario.areShares);
    this.partner = new Partner(this.clock);
    this.store = new Store(sql, this);
    this.places = this.#placesOf(scenario);
    this.ledger = new Ledger(this);
    this.fate = new Fate(this);
    this.producer = new Producer(this);
    this.operator = new Operator(this);
    const troubles = {
      cleaner: () => clean(this),
      unmount: () => takeMountAway(this, 'unmounted'),
      stale: () => takeMountAway(this, 'stale'),
      outage: () => cutLine(this),
      pause: () => this.#pause(),
      hold: () => this.operator.interfere('hold'),
      cancel: () => this.operator.interfere('cancel'),
    };
    this.#troubles = [...scenario.troubles].flatMap((name) => troubles[name] ?? []);
  }

  date() {
    return EPOCH + Math.floor(this.clock.now);
  }

  count(what) {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
  }

  /** For an arrival that no agent could have kept. Each reason is counted, so that none can hide how common it is. */
  excuse(arrival, reason) {
    arrival.excuse ??= reason;
  }

  violate(promise, detail) {
    if (!this.violation) this.trace?.(`VIOLATION ${promise}: ${detail}`);
    this.violation ??= { promise, detail };
  }

  /** No fault and no trouble from here on. */
  calm() {
    this.trace?.('CALM');
    this.fate.relent();
    this.#troublesLeft = 0;
  }

  /** Lets others act, each with this probability. */
  betweenCalls(probability = 0.01) {
    const { random } = this;
    if (this.isPowerCut) return;
    if (this.scenario.hasConsumer && random.chance(probability * 4)) consume(this);
    if (random.chance(probability / 2)) this.producer.act();
    if (this.#troublesLeft > 0 && this.#troubles.length > 0 && random.chance(probability * 1.5)) {
      this.#troublesLeft--;
      random.pick(this.#troubles)();
    }
  }

  onCommit(entries) {
    this.trace?.(`STORE ${entries.map(describeEntry).join(', ')}`);
    this.#endHandOuts();
    if (!this.isPowerCut) this.ledger.checkHistory();
  }

  start() {
    this.trace?.(`START ${this.#lastPid + 1}`);
    this.dropgates.push(new Dropgate(this, ++this.#lastPid));
  }

  isAlive(pid) {
    return this.dropgates.some((dropgate) => dropgate.pid === pid);
  }

  kill(dropgate) {
    this.trace?.(`KILL ${dropgate.pid}`);
    this.fate.faultsHere++;
    dropgate.die();
    this.dropgates = this.dropgates.filter((other) => other !== dropgate);
    this.clock.after(this.random.pick([1, 20, 100]), () => this.dropgates.length === 0 && this.start());
  }

  /** Everything stops at once. `restorePower` follows before the next step. */
  cutPower() {
    this.trace?.('POWER CUT');
    this.ledger.check();
    this.isPowerCut = true;
    for (const dropgate of this.dropgates) this.kill(dropgate);
  }

  async restorePower() {
    await this.store.losePower();
    this.disk.losePower(this.random);
    this.partner.system.syncAll();
    for (const target of this.ledger.targets) target.forgetUnsaved();
    for (const target of this.ledger.targets) target.look();
    this.producer.mendAfterCut();
    this.#endHandOuts();
    this.isPowerCut = false;
    this.ledger.check();
    this.ledger.checkHistory();
  }

  /** An operator's command is a program of its own. It borrows a dropgate's code, and dies with it. */
  async command(number, command) {
    const [dropgate] = this.dropgates;
    if (!dropgate) return;
    const commands = dropgate.product.queueCommands(this.store.connect(dropgate), this.config.settings, 'operator');
    const [result] = await Promise.race([
      commands.command([number], command).catch(() => []),
      this.clock.sleep(10).then(() => []),
    ]);
    this.trace?.(`OPERATOR is told: ${result?.message}`);
  }

  refusedForGood() {
    this.wasRefusedForGood = true;
    return 'refused';
  }

  /** A mailbox drops a file once it is fetched. Until it is safe here, one fault loses it, whatever dropgate does. */
  handOut(path, file, faultsBefore) {
    const arrival = this.ledger.atSource(file.text);
    arrival.isOnItsWay = true;
    arrival.faultsBefore = faultsBefore;
    this.count('handed out once');
    this.partner.system.remove(path);
  }

  // It is safe when the store hears that its delivery has begun, waits or has ended.
  #endHandOuts() {
    for (const arrival of this.ledger.arrivals.filter(({ isOnItsWay }) => isOnItsWay)) {
      const isBeyond = ({ status, cursor }) => status !== 'EX' || /"phase"/.test(cursor);
      if (!this.ledger.entriesOf(arrival).every(isBeyond)) continue;
      arrival.isOnItsWay = false;
      if (this.fate.faults > arrival.faultsBefore && !this.ledger.isInCustody(arrival))
        this.excuse(arrival, 'a fault came as a mailbox handed it out');
    }
  }

  /** For longer than its lease, so that it wakes beside its successor. */
  #pause() {
    if (this.dropgates.length !== 1 || this.hasPaused) return;
    this.hasPaused = true;
    const [dropgate] = this.dropgates;
    this.trace?.(`PAUSE ${dropgate.pid}`);
    this.count('pause');
    this.fate.faults++;
    this.fate.faultsHere++;
    dropgate.pausedUntil = this.clock.now + this.random.between(1000, 1300);
    this.clock.after(1, () => this.dropgates.length < 2 && this.start());
  }

  #placesOf({ source, targets }) {
    const local = (name) => new Folder(`/site/${name}`, this.disk.home(`/site/${name}`));
    const remote = (path) => this.partner.folder(path);
    return {
      source: source === 'local' ? local('in') : remote('/out'),
      archive: source === 'local' ? local('sent') : remote('/sent'),
      custody: local('state/custody'),
      targets: targets.map((target) => (target.startsWith('bank:') ? remote('/in') : local(target.split('/')[0]))),
    };
  }
}

function describeEntry({ number, state, status, cursor }) {
  const phases = Object.values(JSON.parse(cursor ?? '{}').copies ?? {}).map(({ phase }) => phase);
  return `#${number} ${status ?? state} ${phases.join(' ')}`.trim();
}
