import { isHidden } from './folder.mjs';

// The other programs on the two hosts. Each may act between any two of dropgate's calls.

/** Takes a file away, so that a second delivery cannot hide behind the first. It leaves a half-done append alone. */
export function consume(world) {
  const target = world.random.pick(world.ledger.targets);
  if (!target.folder.isThere) return;
  const broken = target.look().map(({ file }) => file);
  for (const entry of target.folder.visible()) {
    if (entry.file.writers > 0 || broken.includes(entry.file)) continue;
    world.trace?.(`CONSUMER takes ${entry.name} from ${target.folder.label}`);
    target.take(entry);
  }
}

/** Removes hidden files, as a job that tidies a share does. */
export function clean(world) {
  const target = world.random.pick(world.ledger.targets);
  if (!target.folder.isThere) return;
  for (const entry of target.folder.all().filter(isHidden)) {
    world.trace?.(`CLEANER removes ${entry.name} from ${target.folder.label}`);
    world.count('hidden file removed');
    target.clean(entry);
  }
}

/** Takes a mount away for a while. Nobody could miss one that dropgate has never seen, so that stays. */
export function takeMountAway(world, state) {
  const { random, clock, places, ledger, store } = world;
  const known = [
    ...(store.entries.length > 0 ? [places.source] : []),
    ...(places.archive.visible().length > 0 ? [places.archive] : []),
    ...ledger.targets.filter(({ wasUsed }) => wasUsed).map(({ folder }) => folder),
  ];
  const { mount } = random.pick(state === 'stale' ? [places.source, places.archive, ...places.targets] : known) ?? {};
  if (!mount?.point || mount.state !== 'mounted') return;
  world.trace?.(`MOUNT ${mount.point} is ${state}`);
  world.count(`mount ${state}`);
  world.hasUnmounted = true;
  if (state === 'unmounted') mount.system.syncAll();
  mount.state = state;
  clock.after(random.pick([2, 30, 300]), () => {
    world.trace?.(`MOUNT ${mount.point} is back`);
    mount.state = 'mounted';
  });
}

export function cutLine(world) {
  const { partner, clock, random } = world;
  if (partner.isDown) return;
  world.trace?.('PARTNER is down');
  partner.isDown = true;
  clock.after(random.pick([5, 100, 400]), () => {
    world.trace?.('PARTNER is up');
    partner.isDown = false;
  });
}
