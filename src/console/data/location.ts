import { shared } from './shared.ts';

export type Query = Record<string, string | undefined>;

/** The page is named in the fragment, as in `#/files/12` or `#/files?name=INV`, so every view can be bookmarked. */
export interface PageAddress {
  page: string;
  item?: string;
  query: Query;
}

function readPlace(): PageAddress {
  const [path = '', ...search] = location.hash.replace(/^#\/?/, '').split('?');
  const [page = '', item] = path.split('/');
  return { page, item, query: Object.fromEntries(new URLSearchParams(search.join('?'))) };
}

export const place = shared(readPlace());
addEventListener('hashchange', () => {
  if (!location.hash.startsWith('#sign-in=')) place.set(readPlace());
});

export function href(path: string, query: Query = {}): string {
  const given = Object.entries(query).filter((pair): pair is [string, string] => Boolean(pair[1]));
  return `#${path}${given.length > 0 ? `?${new URLSearchParams(given)}` : ''}`;
}

export function navigate(path: string, query: Query = {}, how: 'push' | 'replace' = 'push'): void {
  history[how === 'push' ? 'pushState' : 'replaceState'](null, '', href(path, query));
  place.set(readPlace());
}

/** Changes the present page's filters without adding to the browser's history. */
export function filter(changes: Query): void {
  const { page, query } = place.get();
  navigate(`/${page}`, { ...query, ...changes }, 'replace');
}
