import { isHidden } from './folder.mjs';

/** What must hold at the end, when the faults are gone and nothing moves any more. */
export async function judgeEnd(world) {
  const { ledger, store } = world;
  const events = await store.query("SELECT title, contents, fields->>'$.number' AS number FROM events WHERE fault = 1");
  const isTold = ({ number }) => events.some((event) => event.number === number);
  for (const entry of store.entries) {
    const { number, state, status, error } = entry;
    if ((status === 'HE' || state === 'failed' || state === 'superseded') && !isTold(entry)) {
      world.violate('silent', `#${number} is ${state} with no event: ${error}`);
    }
    if (state === 'failed' && !mayFail(world, entry)) world.violate('needless failure', `#${number} failed: ${error}`);
  }
  for (const arrival of ledger.arrivals) judgeArrival(world, arrival);
  for (const target of ledger.targets) judgeTarget(world, target, events);
  const leftover = findLeftover(world, events);
  if (leftover) world.violate('leftover', leftover);
}

function mayFail({ scenario, wasRefusedForGood, ledger }, { error, mtime }) {
  const { excuse } = ledger.arrivals.find((arrival) => arrival.mtime === mtime) ?? {};
  return (
    wasRefusedForGood || (excuse && /was cut/.test(error)) || (scenario.ifExists === 'fail' && /exists/.test(error))
  );
}

function judgeArrival(world, arrival) {
  const { ledger, places, scenario } = world;
  const states = ledger.entriesOf(arrival).map(({ state }) => state);
  if (!states.includes('succeeded')) {
    const isAccountedFor = states.some((state) => ['held', 'queued', 'failed', 'cancelled'].includes(state));
    if (isAccountedFor || arrival.excuse || (arrival.wasOverwritten && ledger.isDelivered(arrival))) return;
    return world.violate('undelivered', `${arrival.label} ended as: ${states.join(', ') || 'never claimed'}`);
  }
  const copiesIn = (folder) => folder.visible().filter(({ file }) => file.text === arrival.text).length;
  const [atSource, archived] = [copiesIn(places.source), copiesIn(places.archive)];
  const mayBeMissing = arrival.wasOverwritten || scenario.source === 'mailbox';
  const isRight = {
    keep: atSource === 1 || mayBeMissing,
    delete: atSource === 0 || !ledger.isDelivered(arrival),
    move: atSource === 0 && (archived === 1 || (archived === 0 && mayBeMissing)),
  };
  if (isRight[scenario.onSuccess]) return;
  world.violate('misplaced', `${arrival.label} is at its source ${atSource} times, and in the archive ${archived}`);
}

function judgeTarget(world, target, events) {
  const { label } = target.folder;
  const [broken] = target.look();
  const isExplained = events.some(({ title }) => title === 'DeliveryInDoubt');
  if (broken && !isExplained && world.store.entries.every(({ status }) => status === null)) {
    world.violate('partial', `${label} is left with ${broken.name} as ${JSON.stringify(broken.file.text)}`);
  }
  const newest = new Map();
  for (const arrival of target.order().filter(({ isForeign, isTrigger }) => !isForeign && !isTrigger)) {
    const before = newest.get(arrival.name);
    if (before?.number > arrival.number)
      world.violate('order', `${arrival.label} came to ${label} after ${before.label}`);
    newest.set(arrival.name, arrival);
  }
}

/** While work waits in the queue, its temporary files may wait too. */
export function findLeftover({ places: { source, archive, targets }, store }, events = []) {
  if (store.entries.some(({ status }) => status !== null)) return undefined;
  // Nobody knows whose it is. The next append clears it away.
  const isUnsignedTurn = ({ name, file }) => name.includes('-turn-') && file.text === '';
  const isUntold = (entry) =>
    isHidden(entry) && !isUnsignedTurn(entry) && !events.some(({ contents }) => contents.includes(entry.name));
  const folder = [source, archive, ...targets].find((each) => each.all().some(isUntold));
  return folder && `${folder.label} is left with ${folder.all().find(isUntold).name}`;
}
