import { hash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { Target } from './target.mjs';

/**
 * Every version of every file that was dropped, and the promises that must hold after every step. A companion is an
 * arrival with a `main`. An arrival's `trigger` is counted at the targets as arrivals are.
 */
export class Ledger {
  arrivals = [];
  #byText = new Map();
  #byHash = new Map();
  #count = 0;
  #world;

  constructor(world) {
    this.#world = world;
    this.targets = world.places.targets.map((folder) => new Target(folder, this, world.scenario.ifExists === 'append'));
  }

  /** Its text tells it from all others, and from any part or mix of them. A foreign one was at a target before. */
  add(name, size, { isForeign = false, main } = {}) {
    const { random, scenario } = this.#world;
    const number = ++this.#count;
    let text = `[${number} `;
    while (text.length < size - 1) text += String.fromCharCode(97 + random.below(26));
    text += ']';
    const arrival = { number, name, text, isForeign, main, label: `version ${number} of ${name}` };
    const sent = scenario.steps.includes('gzip') && !isForeign ? gzipSync(text) : Buffer.from(text);
    this.#byText.set(sent.toString('latin1'), arrival);
    if (isForeign) return arrival;
    if (main) main.companion = arrival;
    else if (scenario.steps.includes('trigger')) {
      arrival.trigger = { isTrigger: true, label: `the trigger of ${arrival.label}` };
      this.#byHash.set(hash('sha256', sent), arrival.trigger);
    }
    this.arrivals.push(arrival);
    return arrival;
  }

  /** The arrival or trigger that has these bytes when it is whole at a target. */
  sentAs(text) {
    return this.#byText.get(text) ?? this.#byHash.get(/^(\w{64}) {2}.+\n$/.exec(text)?.[1]);
  }

  atSource(text) {
    return this.arrivals.find((arrival) => arrival.text === text);
  }

  entriesOf(arrival) {
    return this.#world.store.entries.filter(({ mtime }) => mtime === (arrival.main ?? arrival).mtime);
  }

  /** What a step's record is about, and where it went. */
  subjectOf(entry, { label, source, target }) {
    const main = this.arrivals.find(({ mtime }) => mtime === entry.mtime);
    const item = label === 'trigger' ? main.trigger : source?.endsWith('.xml') ? main.companion : main;
    return { item, target: this.targets.find(({ folder }) => target?.startsWith(`${folder.label}/`)) };
  }

  isDelivered(arrival) {
    return this.targets.every((target) => target.deliveriesOf(arrival) > 0);
  }

  isInCustody({ text }) {
    const isSaved = ({ name, file }) => file.text === text && file.everSavedAs.has(name);
    return this.#world.places.custody.visible().some(isSaved);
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
      // An append is not atomic, so it is judged at the end.
      const broken = target.look().find(({ name }) => !target.isAppendedTo(name));
      if (broken)
        world.violate('partial', `${target.folder.label} shows ${broken.name} as ${JSON.stringify(broken.file.text)}`);
      for (const arrival of this.arrivals) this.#checkAt(target, arrival);
    }
    for (const arrival of this.arrivals) {
      if (arrival.excuse || arrival.isOnItsWay || this.isDelivered(arrival) || this.isKept(arrival)) continue;
      world.violate('lost', `${arrival.label} is not at its source, in custody or at every target`);
    }
  }

  /** "Succeeded" means that each target has the file. The one exception is called "assumed", and keeps the bytes. */
  checkHistory() {
    for (const arrival of this.arrivals) {
      const entry = this.entriesOf(arrival).find(({ state }) => state === 'succeeded');
      for (const target of entry ? this.targets : []) {
        for (const item of [arrival, arrival.trigger]) {
          if (!item || target.deliveriesOf(item) > 0) continue;
          const isAbout = (subject) => subject.item === item && subject.target === target;
          const isAssumed = (step) => step.proof === 'assumed' && isAbout(this.subjectOf(entry, step));
          if (target.wasCleaned(item) && JSON.parse(entry.steps).some(isAssumed)) continue;
          this.#world.violate(
            'false success',
            `#${entry.number} succeeded, but ${target.folder.label} never had ${item.label}`,
          );
        }
      }
    }
  }

  #checkAt(target, arrival) {
    const { trigger, companion } = arrival;
    for (const [item, before] of [
      [arrival, companion],
      [trigger, arrival],
    ]) {
      const count = item ? target.deliveriesOf(item) : 0;
      if (count > 1 + (target.askedAgain.get(item) ?? 0)) {
        this.#world.violate('twice', `${item.label} came to ${target.folder.label} ${count} times`);
      }
      // What a cleaner removed just as it was being published may be assumed; `checkHistory` sees that it is said.
      if (count > 0 && before && target.deliveriesOf(before) === 0 && !target.wasCleaned(before)) {
        this.#world.violate('too early', `${item.label} is at ${target.folder.label} without ${before.label}`);
      }
    }
  }
}
