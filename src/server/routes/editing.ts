import * as z from 'zod';
import type { Draft, Editing } from '../../api/editing.ts';
import { plural } from '../../base/format.ts';
import { pause } from '../../base/loop.ts';
import { addAudit } from '../../store/add-audit.ts';
import type { ApiOptions } from '../options.ts';
import { scrubbed } from '../scrubbed.ts';
import {
  draft,
  explanation,
  formSchemas,
  libraryProcess,
  processCheck,
  review,
  sample,
  trialRequest,
  trialResult,
} from '../shapes/editing.ts';
import { nothing } from '../shapes/records.ts';
import type { Context, Handlers } from './handler.ts';

const RECENT_FILES = 1000;
/** A reload that is refused raises ConfigRejected, and leaves the configuration as it was. */
const RELOAD_PATIENCE_MS = 5000;

const processText = z.strictObject({ file: z.string().min(1).max(1000), text: z.string() });

async function editing({ settings, operations }: Context): Promise<Editing> {
  const { createEditing } = await import('../../config/editing.ts');
  return createEditing(settings.file, async () => (await operations.history({ limit: RECENT_FILES })).items, settings);
}

/** What an administrator reads is saved back, so it must stay as it is written. */
function forReader<Value>(value: Value, { caller, settings }: Context): Value {
  return caller.role === 'admin' ? value : scrubbed(value, settings);
}

/** Others learn no more of a partner or a channel than its name and its host. */
function withoutLogins(whole: Draft): Draft {
  const bare = (items: Draft['partners']): Draft['partners'] =>
    items?.map(({ id, value: { name = '', url } }) => {
      const [, scheme = '', host = ''] = /^([\w+]+:\/\/)(?:[^/]*@)?([^/?#]*)/.exec(String(url)) ?? [];
      return { id, value: { name, url: scheme + host } };
    });
  return { ...whole, partners: bare(whole.partners), notify: bare(whole.notify) };
}

export function editingHandlers({
  store,
  config,
  reload,
}: ApiOptions): Handlers<
  | 'schema'
  | 'draft'
  | 'explain'
  | 'explainAbsence'
  | 'explainDraft'
  | 'review'
  | 'testDraft'
  | 'save'
  | 'processes'
  | 'checkProcess'
  | 'saveProcess'
> {
  // One save at a time, so that of two made over one revision the second is refused.
  let lastSave: Promise<unknown> = Promise.resolve();

  async function saving<Saved>(
    context: Context,
    action: string,
    detail: string,
    save: (files: Editing) => Promise<Saved>,
  ): Promise<Saved> {
    const files = await editing(context);
    const turn = lastSave.then(() => save(files));
    lastSave = turn.catch(() => {});
    const saved = await turn;
    const before = config();
    reload();
    await store.transaction((tx) => addAudit(tx, context.caller.actor, action, detail));
    // Whoever is told "saved" may drop a file at once, and expects it to meet the new rules.
    const deadline = performance.now() + RELOAD_PATIENCE_MS;
    while (config() === before && performance.now() < deadline) await pause(20);
    return saved;
  }

  return {
    schema: {
      summary: 'JSON Schemas of the configuration and of a rule, with the help for each field',
      input: nothing,
      output: formSchemas,
      run: async (_input, context) => (await editing(context)).schema(),
    },
    draft: {
      summary: 'Rules, watches, partners, channels, schedules and expected files, as they are written',
      input: nothing,
      output: draft,
      async run(_input, context) {
        const whole = await (await editing(context)).draft();
        return forReader(context.caller.role === 'admin' ? whole : withoutLogins(whole), context);
      },
    },
    explain: {
      summary: 'Which rule takes a file or an event, and why',
      input: z.strictObject({ sample }),
      output: explanation,
      run: async (input, context) => scrubbed(await (await editing(context)).explain(input.sample), context.settings),
    },
    explainAbsence: {
      summary: 'Why the watches would keep no record of a file of this name',
      input: z.strictObject({ name: z.string().max(4096) }),
      output: z.object({ reasons: z.array(z.string()) }),
      async run({ name }, { settings }) {
        const { whyNoRecord } = await import('../../config/explain/no-record.ts');
        return { reasons: whyNoRecord(settings, name) };
      },
    },
    explainDraft: {
      summary: 'Which rule of an unsaved draft would take a file or an event',
      input: z.strictObject({ sample, draft }),
      output: explanation,
      run: async (input, context) =>
        scrubbed(await (await editing(context)).explain(input.sample, input.draft), context.settings),
    },
    review: {
      summary: "A draft's problems, its change to each file, and the recent files that would have gone to another rule",
      input: draft,
      output: review,
      run: async (input, context) => scrubbed(await (await editing(context)).review(input), context.settings),
    },
    testDraft: {
      summary: "Try one of a draft's partners, channels, schedules or expected files",
      input: trialRequest,
      output: trialResult,
      async run(input, context) {
        const { actor } = context.caller;
        const result = await (await editing(context)).test(input, actor);
        await store.transaction((tx) => addAudit(tx, actor, 'test-draft', `${input.section}: ${input.name}`));
        return result;
      },
    },
    save: {
      summary: 'Write a draft to the YAML files and load it',
      input: draft,
      output: draft,
      run(input, context) {
        const detail = `${plural(input.rules.length, 'rule')}, ${plural(input.watch.length, 'watch', 'watches')}`;
        return saving(context, 'save-rules', detail, (files) => files.save(input));
      },
    },
    processes: {
      summary: 'The library of Processes',
      input: nothing,
      output: z.object({ items: z.array(libraryProcess) }),
      run: async (_input, context) => forReader({ items: await (await editing(context)).processes() }, context),
    },
    checkProcess: {
      summary: "A Process text's problems and symbols",
      input: processText,
      output: processCheck,
      run: async ({ file, text }, context) => (await editing(context)).checkProcess(file, text),
    },
    saveProcess: {
      summary: 'Write a Process to the library',
      input: processText.extend({ revision: z.string().optional().describe('As it was read; none for a new file') }),
      output: libraryProcess,
      run: ({ file, text, revision }, context) =>
        saving(context, 'save-process', file, (files) => files.saveProcess(file, text, revision)),
    },
  };
}
