import type { Command } from 'commander';
import type { Operations, Page } from '../api/operations.ts';
import type { Settings } from '../model/settings.ts';
import { openOperations } from '../operations/open-operations.ts';
import { configFile } from './configuration.ts';

export { userName } from '../operations/open-operations.ts';

/** The operations of the command's configuration, for as long as `use` takes. */
export async function withOperations<Result>(
  command: Command,
  use: (operations: Operations, settings: Settings) => Promise<Result>,
  options: { readOnly?: boolean } = {},
): Promise<Result> {
  const { operations, settings, close } = await openOperations(configFile(command), options);
  try {
    return await use(operations, settings);
  } finally {
    await close();
  }
}

/** The pages of a list, up to `limit` items in all; 0 is all of them. */
export async function* pages<Item>(
  read: (paged: { limit: number; cursor?: string }) => Promise<Page<Item>>,
  limit = 0,
): AsyncGenerator<Page<Item>> {
  let cursor: string | undefined;
  let left = limit || Number.POSITIVE_INFINITY;
  do {
    const page = await read({ limit: Math.min(left, 1000), cursor });
    yield page;
    left -= page.items.length;
    cursor = page.next;
  } while (cursor !== undefined && left > 0);
}
