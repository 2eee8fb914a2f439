import { vi } from 'vitest';
import { loadSettings } from '../../src/config/load-settings.ts';
import { storeOperations } from '../../src/operations/store-operations.ts';
import { addEntries } from '../../src/store/add-entries.ts';
import { scratch } from '../support/scratch.ts';

const CONFIGURATION = `
node: here
watch: [{ name: inbox, path: in }]
partners: { bank: { url: 'ftps://127.0.0.1:1', user: me, password: swordfish } }
`;

/** The operations on a fresh store, and a way to put entries into it as of any time. */
export async function operationsOn(newStore) {
  const store = await (await newStore())();
  const settings = await loadSettings(`${scratch({ 'dropgate.yaml': CONFIGURATION })}/dropgate.yaml`);
  async function add(entries, time = Date.now()) {
    const clock = vi.spyOn(Date, 'now').mockReturnValue(time);
    const filled = entries.map((entry) => ({
      origin: 'file',
      submitter: 'inbox',
      process: 'send',
      spec: {},
      ...entry,
    }));
    const [first] = await store.transaction((tx) => addEntries(tx, filled)).finally(() => clock.mockRestore());
    return first;
  }
  return { store, add, operations: storeOperations(store, settings, 'ann') };
}

/** Every item of a list, read `limit` at a time. */
export async function everyPage(read, query, limit) {
  const items = [];
  let cursor;
  do {
    const page = await read({ ...query, limit, cursor });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}
