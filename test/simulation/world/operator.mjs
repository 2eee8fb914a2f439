/** A person with the queue commands. */
export class Operator {
  isBusy = false;
  #world;

  constructor(world) {
    this.#world = world;
  }

  /** The entries that wait for this operator. One who does not answer alarms still releases what they held. */
  get waiting() {
    const { store, scenario } = this.#world;
    return store.entries.filter(
      ({ status }) => status === 'HO' || status === 'HS' || (status === 'HE' && scenario.hasOperator),
    );
  }

  answer() {
    const entry = this.#world.random.pick(this.waiting);
    if (!entry || this.isBusy) return;
    const doubts = Object.values(JSON.parse(entry.cursor ?? '{}').copies ?? {}).filter(
      ({ phase }) => phase === 'in-doubt',
    );
    this.#command(
      entry,
      doubts.length > 0 ? this.#resolve(entry, doubts) : { verb: entry.status === 'HE' ? 'retry' : 'release' },
    );
  }

  interfere(verb) {
    const entry = this.#world.random.pick(this.#world.store.entries.filter(({ status }) => status !== null));
    if (entry && !this.isBusy) this.#command(entry, { verb });
  }

  /** Asks the receiver, and says "delivered" only if that is so. "Send again" may be said either way. */
  #resolve(entry, doubts) {
    const { ledger, random } = this.#world;
    const subjects = doubts.map(({ record }) => ledger.subjectOf(entry, record));
    this.#world.count('doubt resolved');
    const isThere = ({ item, target }) => !target || target.deliveriesOf(item) > 0;
    if (subjects.every(isThere) && random.chance(0.8)) return { verb: 'resolve', as: 'delivered' };
    for (const { item, target } of subjects) target?.askedAgain.set(item, (target.askedAgain.get(item) ?? 0) + 1);
    return { verb: 'resolve', as: 'send-again' };
  }

  #command({ number }, command) {
    this.isBusy = true;
    this.#world.trace?.(`OPERATOR #${number} ${JSON.stringify(command)}`);
    this.#world.command(number, command).finally(() => {
      this.isBusy = false;
    });
  }
}
