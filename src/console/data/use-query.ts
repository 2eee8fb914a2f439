import { useEffect, useState } from 'preact/hooks';
import type { Input, Output, RouteName } from '../../api/routes.ts';
import { asCallError, type CallError, call } from './call.ts';
import { news } from './live.ts';

const LEAST_GAP_MS = 400;

export interface Answer<Data> {
  /** While `stale`, the answer to the question before, so that typing does not make the page flicker. */
  data?: Data;
  stale: boolean;
  error?: CallError;
  reload(): void;
}

export interface QueryOptions {
  /** Ask again whenever the live stream has news. */
  live?: boolean;
  /** Wait for typing to pause. */
  delayMs?: number;
}

/** Asks a route, and again when the input changes. Without an input it asks nothing. */
export function useQuery<Name extends RouteName>(
  name: Name,
  input: Input<Name> | undefined,
  { live = false, delayMs = 0 }: QueryOptions = {},
): Answer<Output<Name>> {
  const question = input && JSON.stringify([name, input]);
  const [round, setRound] = useState(0);
  const [got, setGot] = useState<{ question?: string; data?: Output<Name>; error?: CallError }>({});

  useEffect(() => {
    if (!input) return setGot({});
    const controller = new AbortController();
    let busy = true;
    let wanted = false;
    let timer = setTimeout(ask, got.question === undefined ? 0 : delayMs);

    async function ask(): Promise<void> {
      busy = true;
      wanted = false;
      const started = performance.now();
      const outcome = await call(name, input as Input<Name>, controller.signal).then(
        (data) => ({ data }),
        (error) => ({ error: asCallError(error) }),
      );
      if (controller.signal.aborted) return;
      setGot((before) => ({ question, data: before.question === question ? before.data : undefined, ...outcome }));
      // A slow search is repeated less often: watching must not slow the deliveries.
      const gap = Math.max(LEAST_GAP_MS, (performance.now() - started) * 5);
      timer = setTimeout(() => {
        busy = false;
        if (wanted) void ask();
      }, gap);
    }

    const unsubscribe = news.subscribe(() => {
      wanted = live;
      if (wanted && !busy) void ask();
    });
    return () => {
      controller.abort();
      clearTimeout(timer);
      unsubscribe();
    };
  }, [question, round]);

  const stale = got.question !== question;
  return {
    data: input && got.data,
    stale,
    error: stale ? undefined : got.error,
    reload: () => setRound((before) => before + 1),
  };
}
