import { expect, onTestFinished } from 'vitest';
import { loadSettings } from '../../src/config/load-settings.ts';
import { storeOperations } from '../../src/operations/store-operations.ts';
import { openStore } from '../../src/store/open-store.ts';
import { waitFor } from '../support/pids.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';

/** A step that adds a word to the file `ran`. */
export const note = (word) => `run task sysopts="echo ${word} >> ran"\n`;

/** A step that says it has begun, and ends once the file `gate` exists. */
export const gated = (word, gate = 'gate') => `run task restart=yes sysopts="echo ${word} >> ran; ${waitFor(gate)}"\n`;

/** A site whose queue the test watches through the store, since a command for each look would be slow. */
export async function queueSite(changes, files) {
  const here = await site(changes, { ran: '', ...files });
  const settings = await loadSettings(here.config);
  const store = await openStore(settings);
  onTestFinished(() => store.close());
  const operations = storeOperations(store, settings, 'test');
  const ran = () => here.read('ran').split('\n').slice(0, -1);
  return {
    ...here,
    operations,
    ran,
    hasRun: (word) => until(() => ran().includes(word), `${word} runs`),
    direct: (input, ...flags) => here.run(['direct', ...flags], { input, cwd: here.folder }),
    submit: async (text) => (await operations.submit({ file: 'test.cdp', text })).number,
    /** Resolves with the entry once it has this state or status. */
    async reaches(number, wanted) {
      let entry;
      const reached = async () => {
        entry = await operations.entry(number);
        return entry.state === wanted || entry.status === wanted;
      };
      await until(reached, () => `${wanted} for ${JSON.stringify(entry)}`, 40_000);
      return entry;
    },
    async succeeds(...args) {
      const result = await here.run(args.map(String));
      expect(result).toMatchObject({ code: 0 });
      return result.stdout;
    },
  };
}
