interface Call<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Group commit: calls made in one turn of the event loop, or while a batch runs, share the next batch.
 * A lone call waits for no timer. `run` answers with one result for each item, in order.
 * Up to `atOnce` batches run together, but only a full one starts beside another.
 */
export function batched<Item, Result>(
  run: (items: Item[]) => Promise<Result[]>,
  most = 1024,
  atOnce = 1,
): (item: Item) => Promise<Result> {
  const waiting: Call<Item, Result>[] = [];
  let running = 0;
  const isDue = (others: number): boolean => others < atOnce && waiting.length >= (others === 0 ? 1 : most);

  async function drain(): Promise<void> {
    while (isDue(running - 1)) {
      const calls = waiting.splice(0, most);
      try {
        const results = await run(calls.map((call) => call.item));
        for (const [index, call] of calls.entries()) call.resolve(results[index] as Result);
      } catch (error) {
        for (const call of calls) call.reject(error);
      }
    }
    running--;
  }

  return (item) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, resolve, reject });
      if (!isDue(running)) return;
      running++;
      setImmediate(drain);
    });
}
