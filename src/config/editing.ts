import { resolve } from 'node:path';
import type { Draft, Editing } from '../api/editing.ts';
import type { HistoryEntry } from '../api/types.ts';
import { ProblemsError } from '../base/fault.ts';
import { scrubber } from '../base/secrets.ts';
import { keysByScheme as partnerKeys } from '../endpoints/protocols.ts';
import type { Settings } from '../model/settings.ts';
import { checkConfig } from './check.ts';
import { checkProcess } from './check-process.ts';
import { changedFiles, toDraft } from './editing/draft.ts';
import { readForEditing, saveProcess } from './editing/processes.ts';
import { readEditedFiles } from './editing/read-files.ts';
import { compareRules, warnOfRenamedWatches } from './editing/review.ts';
import { showChange } from './editing/show-change.ts';
import { writeFiles } from './editing/write-files.ts';
import { explainSample } from './explain/explain.ts';
import { listLibrary } from './library.ts';
import { loadConfig } from './load.ts';
import { readSettings } from './load-settings.ts';
import { formSchemas } from './schema/json-schema.ts';
import { keysByScheme as channelKeys } from './settings/channels.ts';
import { inspectedSite } from './site.ts';

/**
 * Holds no state: each call reads the files as they are then. `recent` gives the files to try a draft on.
 * A Process that is being typed is checked against the `running` settings, since that happens at every key.
 */
export function createEditing(configFile: string, recent: () => Promise<HistoryEntry[]>, running?: Settings): Editing {
  const file = resolve(configFile);
  const changesOf = (draft: Draft): Map<string, string> => changedFiles(readEditedFiles(file), draft);
  const settings = (): Settings => readSettings(file, new Map()).settings;

  return {
    schema: async () => ({ ...formSchemas(), keysByScheme: { partners: partnerKeys, notify: channelKeys } }),
    draft: async () => toDraft(readEditedFiles(file)),
    explain: async (sample, draft) => explainSample(await loadConfig(file, draft && changesOf(draft)), sample),
    async review(draft) {
      const texts = changesOf(draft);
      const { config: next, problems } = checkConfig(file, texts);
      if (!next) return { problems, tried: 0, changes: [], files: [] };
      const saved = await loadConfig(file).catch((error) => {
        if (error instanceof ProblemsError) return undefined;
        throw error;
      });
      problems.push(...warnOfRenamedWatches(saved, next));
      const scrub = scrubber([...next.settings.secrets, ...(saved?.settings.secrets ?? [])]);
      const files = [...texts].map(([path, text]) => showChange(path, text, scrub));
      return { problems, ...compareRules(saved, next, await recent()), files };
    },
    async test(request, actor) {
      const { runTrial } = await import('./editing/trials.ts');
      return runTrial(await loadConfig(file, changesOf(request.draft)), request, actor, recent);
    },
    async save(draft) {
      await loadConfig(file, changesOf(draft));
      // Worked out anew, which refuses a file that was saved while the draft was being checked.
      writeFiles(changesOf(draft));
      return toDraft(readEditedFiles(file));
    },
    async processes() {
      const now = settings();
      return [...listLibrary(now).values()].map((path) => readForEditing(path, now));
    },
    checkProcess: async (name, text) =>
      checkProcess(text.replace(/\r\n?/g, '\n'), name, inspectedSite(running ?? settings())),
    saveProcess: async (name, text, revision) => saveProcess(settings(), name, text, revision),
  };
}
