import { setTimeout as sleep } from 'node:timers/promises';

/** Resolves with the first truthy value of `probe`. The deadline only ends a hung test. */
export async function until(probe, what = probe.toString(), deadlineMs = 90_000) {
  const deadline = Date.now() + deadlineMs;
  let lastError;
  for (let pause = 5; Date.now() < deadline; pause = Math.min(pause * 1.5, 200)) {
    try {
      const value = await probe();
      if (value) return value;
    } catch (error) {
      lastError = error;
    }
    await sleep(pause);
  }
  throw new Error(`Never happened: ${typeof what === 'function' ? what() : what}`, { cause: lastError });
}
