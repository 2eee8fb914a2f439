import { Fault } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';

export type Lane = <T>(call: () => Promise<T>) => Promise<T>;

/**
 * Runs file-system calls one at a time. A call to a hung mount cannot be cancelled and keeps one of Node's few
 * threads, so those behind it are not started: they fail until it returns.
 */
export function createLane(patienceMs = 30_000): Lane {
  let last: Promise<unknown> = Promise.resolve();
  let hung = false;
  const silence = (): Fault => new Fault('unreachable', `it has not answered for ${formatDuration(patienceMs)}`);

  function run<T>(call: () => Promise<T>): Promise<T> {
    if (hung) return Promise.reject(silence());
    return new Promise((resolve, reject) => {
      let ended = false;
      const answer = call();
      // After a pause of the whole process the timer comes first, though the answer is there: let it in.
      const giveUp = (): void => {
        if (ended) return;
        hung = true;
        reject(silence());
      };
      const timer = setTimeout(() => setTimeout(giveUp, patienceMs / 30).unref(), patienceMs).unref();
      answer.then(resolve, reject).finally(() => {
        ended = true;
        hung = false;
        clearTimeout(timer);
      });
    });
  }

  return (call) => {
    const result = last.then(() => run(call));
    last = result.catch(() => {});
    return result;
  };
}
