export type Serial = <Result>(work: () => Promise<Result>) => Promise<Result>;

/** Runs the calls given to it one after another. */
export function serial(): Serial {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => {});
    return result;
  };
}
