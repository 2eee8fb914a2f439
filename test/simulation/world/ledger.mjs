import { Target } from './target.mjs';

/** Every version of every file that was dropped, and the promises that must hold after every step. */
export class Ledger {
  arrivals = [];
  #byText = new Map();
  #world;

  constructor(world) {
    this.#world = world;
    this.targets = world.places.targets.map((folder) => new Target(folder, this, world.scenario.ifExists === 'append'));
  }

  /** Its text tells it from all others, and from any part or mix of them. A foreign one was at a target before. */
  add(name, size, isForeign = false) {
    const { random } = this.#world;
    const number = this.#byText.size + 1;
    let text = `[${number} `;
    while (text.length < size - 1) text += String.fromCharCode(97 + random.below(26));
    const arrival = { number, name, text: `${text}]`, isForeign, label: `version ${number} of ${name}` };
    this.#byText.set(arrival.text, arrival);
    if (!isForeign) this.arrivals.push(arrival);
    return arrival;
  }

  arrivalWith(text) {
    return this.#byText.get(text);
  }

  entriesOf(arrival) {
    return this.#world.store.entries.filter(({ mtime }) => mtime === arrival.mtime);
  }

  isDelivered(arrival) {
    return this.targets.every((target) => target.deliveriesOf(arrival) > 0);
  }

  /** A hidden file at a target is no copy: a cleaner may remove it at any time. */
  isKept({ text }) {
    const { source, archive, custody } = this.#world.places;
    return [source, custody, archive].some((folder) => folder.all().some(({ file }) => file.text === text));
  }

  check() {
    const world = this.#world;
    if (world.isPowerCut) return;
    for (const target of this.targets) {
      const [broken] = target.look();
      // An append is not atomic, so it is judged at the end.
      if (broken && world.scenario.ifExists !== 'append') {
        world.violate('partial', `${target.folder.label} shows ${broken.name} as ${JSON.stringify(broken.file.text)}`);
      }
    }
    for (const arrival of this.arrivals) {
      for (const target of this.targets) {
        const count = target.deliveriesOf(arrival);
        if (count > 1 + (target.askedAgain.get(arrival) ?? 0)) {
          world.violate('twice', `${arrival.label} came to ${target.folder.label} ${count} times`);
        }
      }
      if (arrival.excuse || this.isDelivered(arrival) || arrival.isOnItsWay || this.isKept(arrival)) continue;
      world.violate('lost', `${arrival.label} is not at its source, in custody or at every target`);
    }
  }

  /** "Succeeded" means that each target has the file. The one exception is called "assumed", and keeps the bytes. */
  checkHistory() {
    for (const arrival of this.arrivals) {
      const entry = this.entriesOf(arrival).find(({ state }) => state === 'succeeded');
      for (const target of entry ? this.targets : []) {
        if (target.deliveriesOf(arrival) > 0) continue;
        const isAssumed = stepsAt(entry, target).some(({ proof }) => proof === 'assumed');
        if (isAssumed && target.cleaned.has(arrival)) continue;
        this.#world.violate(
          'false success',
          `#${entry.number} succeeded, but ${target.folder.label} never had ${arrival.label}`,
        );
      }
    }
  }
}

export function stepsAt({ steps }, { folder }) {
  return JSON.parse(steps ?? '[]').filter(({ target }) => target?.startsWith(`${folder.label}/`));
}
