/** Most calls only look, and the faults that matter come at the few that change something. */
const WEIGHT = { look: 0.1, change: 1, sync: 1.5 };
/** A delivery makes few calls to its partner, and many to the store that have nothing to do with it. */
const SIDE_WEIGHT = { disk: 1, partner: 4, store: 0.4 };

/** Decides what becomes of each call to the disk, the store or the partner. */
export class Fate {
  /** The faults so far that struck this host: its disk, its store, or dropgate itself. */
  faultsHere = 0;
  faults = 0;
  #left;
  #world;

  constructor(world) {
    this.#world = world;
    this.#left = world.scenario.faults.length > 0 ? world.scenario.mostFaults : 0;
  }

  relent() {
    this.#left = 0;
  }

  /** `refuse(lost)` gives the error. A partner carries a call out even if its caller has died since. */
  call(program, { side, kind, name, path, perform, refuse, onFailure }) {
    const world = this.#world;
    if (program.dead && side !== 'partner') throw new Error('The program is dead');
    if (side !== 'store') world.betweenCalls();
    let fault = program.dead ? undefined : this.#choose(WEIGHT[kind] * SIDE_WEIGHT[side]);
    // A sync that fails has not been made, and a commit that fails leaves nothing.
    if (fault === 'lose' && (kind === 'sync' || side === 'store')) fault = 'fail';
    if (fault && side !== 'partner') this.faultsHere++;
    let outcome = fault === 'fail' ? 'FAILS' : fault === 'lose' ? 'LOSES ITS ANSWER' : '';
    try {
      if (fault === 'fail') {
        onFailure?.();
        throw refuse(false);
      }
      const result = perform();
      if (fault === 'lose') throw refuse(true);
      return result;
    } catch (error) {
      outcome += ` ${error.code ?? error.kind ?? error.message}`;
      throw error;
    } finally {
      world.trace?.(`${program.pid} ${side} ${name} ${path} ${outcome}`);
      if (fault) this.faults++;
      if (fault) world.count(`${fault} at ${side}`);
      if (fault === 'kill') world.kill(program);
      if (fault === 'cut') world.cutPower();
      if (side !== 'store' && (kind === 'change' || fault)) world.ledger.check();
    }
  }

  #choose(weight) {
    const { random, scenario } = this.#world;
    if (this.#left === 0 || !random.chance(scenario.faultRate * weight)) return undefined;
    this.#left--;
    return random.pick(scenario.faults);
  }
}
