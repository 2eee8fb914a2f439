export const EPOCH = Date.UTC(2030, 0, 7, 12);

/** Simulated time. Nothing waits: it jumps to whatever is due next. */
export class Clock {
  /** Milliseconds since EPOCH. */
  now = 0;
  /** Sorted, the earliest last. */
  #due = [];
  #lastStamp = 0;
  #whenIdle;

  /** Streams work in ticks of their own, and only a costly turn of the event loop waits for all of those. */
  constructor(hasStreams) {
    this.#whenIdle = hasStreams ? setImmediate : process.nextTick;
  }

  /** An `owner` is a program: its timers die with it, and wait while it is paused. */
  after(ms, action, owner) {
    return this.#insert({ at: this.now + ms, action, owner, cancelled: false });
  }

  sleep(ms, owner) {
    return new Promise((resolve) => this.after(ms, resolve, owner));
  }

  /** A file time in nanoseconds, never the same twice. */
  stamp() {
    this.#lastStamp = Math.max(this.#lastStamp + 1, Math.floor(this.now * 1000));
    return BigInt(EPOCH * 1000 + this.#lastStamp) * 1000n;
  }

  /** Runs the next timer, and then all the promise jobs that it sets off. */
  async step() {
    for (let timer = this.#due.pop(); timer; timer = this.#due.pop()) {
      if (timer.cancelled || timer.owner?.dead) continue;
      if (timer.owner?.pausedUntil > timer.at) {
        timer.at = timer.owner.pausedUntil;
        this.#insert(timer);
        continue;
      }
      this.now = timer.at;
      timer.action();
      break;
    }
    await new Promise((resolve) => this.#whenIdle(resolve));
  }

  #insert(timer) {
    let index = this.#due.length;
    while (index > 0 && this.#due[index - 1].at <= timer.at) index--;
    this.#due.splice(index, 0, timer);
    return timer;
  }
}
