const WAITING = ['WR', 'WC', 'HE', 'HO', 'HS'];

/** The program that drops files, and writes over them. */
export class Producer {
  #world;
  #left;
  #hasAimed = false;

  constructor(world) {
    this.#world = world;
    this.#left = world.scenario.files;
  }

  get isDone() {
    return this.#left === 0;
  }

  act() {
    const { random, scenario, places, ledger } = this.#world;
    if (this.isDone || !places.source.isThere) return;
    const earlier =
      ledger.arrivals.length > 0 && !scenario.isCrowd && random.chance(0.6) && random.pick(ledger.arrivals);
    const reuses = earlier && !earlier.main && this.#mayUseAgain(earlier);
    const size = scenario.isCrowd || random.chance(0.6) ? random.between(8, 40) : random.between(70, 260);
    if (reuses) this.#drop(earlier.name, random.chance(0.5) ? earlier.text.length : size);
    else this.#drop(`file${this.#left}.dat`, size);
    this.#left--;
    if (scenario.isCrowd) this.act();
  }

  /** One more version, at a moment that chance alone would rarely choose. */
  overwriteWaiting() {
    const { scenario, places, ledger } = this.#world;
    if (this.#hasAimed || !scenario.troubles.has('overwrite') || scenario.steps.includes('with')) return;
    const waits = (arrival) => ledger.entriesOf(arrival).some(({ status }) => WAITING.includes(status));
    const arrival = places.source.isThere && ledger.arrivals.find((each) => !each.wasOverwritten && waits(each));
    if (!arrival) return;
    this.#hasAimed = true;
    this.#drop(arrival.name, arrival.text.length);
  }

  /** A file that was never synced may come back from a power cut with other bytes. Its writer then writes it again. */
  mendAfterCut() {
    const world = this.#world;
    const { ledger, places } = world;
    for (const arrival of ledger.arrivals.filter(
      ({ file, wasOverwritten, text }) => !wasOverwritten && file.text !== text,
    )) {
      const entry = [...places.source.all(), ...places.archive.all()].find(({ file }) => file === arrival.file);
      if (!entry) continue;
      if (!arrival.file.spoiled && ledger.targets.some((target) => target.deliveriesOf(arrival) > 0)) {
        world.violate('unsynced source', `${arrival.label} was delivered, and then a power cut damaged its source`);
      }
      arrival.wasOverwritten = true;
      world.excuse(arrival, 'its writer never synced it');
      if (places.source.find(arrival.name) === arrival.file) this.#drop(arrival.name, arrival.text.length);
    }
  }

  /** A set is not written over: which of its versions belong together is for the real agent to tell. */
  #mayUseAgain({ name, companion }) {
    const { scenario, places, ledger } = this.#world;
    if (!companion) return scenario.troubles.has('overwrite') || !places.source.find(name);
    const hasEnded = (arrival) => ledger.entriesOf(arrival).some(({ state }) => state === 'succeeded');
    return scenario.onSuccess !== 'keep' && ledger.arrivals.filter((each) => each.name === name).every(hasEnded);
  }

  #drop(name, size, main) {
    const { random, scenario, places, ledger } = this.#world;
    const old = ledger.arrivals.findLast(({ file }) => file === places.source.find(name));
    if (old && !old.wasOverwritten) this.#overwrite(old);
    const arrival = ledger.add(name, size, { main });
    const isInSet = scenario.steps.includes('with');
    if (isInSet && !main) this.#drop(name.replace('.dat', '.xml'), random.pick([12, 80]), arrival);
    const isLazy =
      scenario.source === 'local' && scenario.troubles.has('lazyWriter') && !old && !isInSet && random.chance(0.7);
    arrival.file = places.source.write(name, arrival.text, { renames: random.chance(0.5), syncs: !isLazy });
    arrival.file.isSource = true;
    arrival.mtime = String(arrival.file.mtime);
    this.#world.trace?.(`PRODUCER drops ${arrival.label}${isLazy ? ', unsynced' : ''}`);
  }

  /** Only a version that waits is promised. With no fault on this host, one that waits for a retry must be in custody. */
  #overwrite(arrival) {
    const { ledger, fate, scenario, hasUnmounted } = this.#world;
    const statuses = ledger.entriesOf(arrival).map(({ status }) => status);
    const isWaiting = statuses.some((status) => WAITING.includes(status));
    const mustBeSafe = scenario.source === 'local' && statuses.includes('WR') && fate.faultsHere === 0 && !hasUnmounted;
    arrival.wasOverwritten = true;
    if (mustBeSafe || (isWaiting && ledger.isInCustody(arrival))) this.#world.count('written over while it waited');
    else if (!ledger.isDelivered(arrival) || statuses.some(Boolean))
      this.#world.excuse(arrival, 'it was written over in its turn or before');
  }
}
