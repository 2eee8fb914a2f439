/** All chance in a run comes from one of these, so that its seed replays it. */
export function seededRandom(seed) {
  let state = Math.imul(seed ^ 0x5bd1e995, 0x2c1b3c6d) >>> 0;
  function next() {
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  }
  const below = (count) => Math.floor(next() * count);
  return {
    next,
    below,
    between: (least, most) => least + below(most - least + 1),
    chance: (probability) => next() < probability,
    pick: (choices) => choices[below(choices.length)],
    some: (choices, probability) => choices.filter(() => next() < probability),
    bytes: (count) => Buffer.from(Array.from({ length: count }, () => below(256))),
  };
}
