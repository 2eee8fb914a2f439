import { globalsOf } from './globals.mjs';
import { linuxCallsOn } from './linux.mjs';
import { systemCalls } from './system-calls.mjs';

/** One running copy of the product. Once it is dead, none of its calls is carried out or answered. */
export class Program {
  dead = false;
  pausedUntil = 0;
  #lastAnswerAt = 0;

  constructor(world, pid, standIns) {
    this.world = world;
    this.pid = pid;
    this.calls = systemCalls(world, this);
    const linux = world.scenario.hasLinuxCalls ? linuxCallsOn(this.calls) : undefined;
    // Loaded afresh, or what its modules remember of an earlier seed would spoil a replay.
    this.product = world.loadProduct(globalsOf(this, { ...standIns(this), linuxCalls: () => linux }));
  }

  die() {
    if (!this.dead) this.calls.closeAll();
    this.dead = true;
  }

  /** Asynchronous calls overtake one another. As in Node, a close waits for those that came before it. */
  later(work, isClose) {
    const { clock, random } = this.world;
    return new Promise((resolve, reject) => {
      const ms = isClose ? Math.max(this.#lastAnswerAt - clock.now, 0) + 0.01 : random.next();
      this.#lastAnswerAt = Math.max(this.#lastAnswerAt, clock.now + ms);
      const answer = () => {
        try {
          resolve(work());
        } catch (error) {
          if (!this.dead) reject(error);
        }
      };
      clock.after(ms, answer, this);
    });
  }
}
