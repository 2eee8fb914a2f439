const reactions = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Gives the function that stops listening. A thousand calls may share a signal, and a signal keeps its listeners
 * in a list that it walks at every change, so they share one listener.
 */
export function whenAborted(signal: AbortSignal | undefined, react: () => void): () => void {
  if (!signal) return () => {};
  const all = reactions.get(signal) ?? new Set();
  if (!reactions.has(signal)) {
    reactions.set(signal, all);
    signal.addEventListener('abort', () => {
      for (const each of all) each();
    });
  }
  all.add(react);
  return () => all.delete(react);
}

/** Settles as `work` does, or with the signal's reason, whichever comes first. */
export function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    if (signal.aborted) reject(signal.reason);
    work.then(resolve, reject).finally(whenAborted(signal, () => reject(signal.reason)));
  });
}
