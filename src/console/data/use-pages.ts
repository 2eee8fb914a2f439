import { useState } from 'preact/hooks';
import type { Input, Output } from '../../api/routes.ts';
import { type Answer, useQuery } from './use-query.ts';

type Listed = 'history' | 'queue' | 'events' | 'audit' | 'custody';

export interface Paging {
  page: number;
  previous?(): void;
  next?(): void;
}

/** One page of a list at a time, so that its length does not matter. A change of filter starts at the first again. */
export function usePages<Name extends Listed>(
  name: Name,
  filter: Input<Name> | undefined,
): Answer<Output<Name>> & Paging {
  const key = JSON.stringify(filter ?? null);
  const [trail, setTrail] = useState({ key, cursors: [] as string[] });
  const cursors = trail.key === key ? trail.cursors : [];
  const delayMs = trail.key === key && cursors.length > 0 ? 0 : 150;
  const answer = useQuery(name, filter && { ...filter, cursor: cursors.at(-1) }, { live: true, delayMs });
  const following = answer.data?.next;
  const go = (to: string[]) => (): void => {
    if (answer.stale) return;
    setTrail({ key, cursors: to });
    scrollTo(0, 0);
  };
  return {
    ...answer,
    page: cursors.length + 1,
    previous: cursors.length > 0 ? go(cursors.slice(0, -1)) : undefined,
    next: following === undefined ? undefined : go([...cursors, following]),
  };
}
