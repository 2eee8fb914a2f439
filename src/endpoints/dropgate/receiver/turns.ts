/** Runs `work` once earlier work under the same key has ended. `interrupt` ends this one when later work comes. */
export type InTurn = <Result>(key: string, work: () => Promise<Result>, interrupt?: () => void) => Promise<Result>;

/** After a cut, a sender is back before this node knows that the old connection is dead. Its calls must not mix. */
export function createTurns(): InTurn {
  const last = new Map<string, { done: Promise<unknown>; interrupt?: () => void }>();
  return async (key, work, interrupt) => {
    const before = last.get(key);
    before?.interrupt?.();
    const turn = { done: before ? before.done.then(work, work) : work(), interrupt };
    last.set(key, turn);
    try {
      return await turn.done;
    } finally {
      if (last.get(key) === turn) last.delete(key);
    }
  };
}
