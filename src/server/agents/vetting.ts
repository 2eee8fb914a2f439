import { Fault, formatProblem } from '../../base/fault.ts';
import { readLibraryProcess } from '../../config/library.ts';
import type { Submission } from '../../core/gatekeeper.ts';
import { ownFiles } from '../../core/partners/own-files.ts';
import { parseProcess } from '../../language/parse.ts';
import type { Settings } from '../../model/settings.ts';
import type { Action, NewEvent, ProcessWork } from '../../model/work.ts';
import type { Caller } from '../access/caller.ts';
import { confineSymbols, type Tree } from './confine-symbols.ts';
import { climbs, openFolders } from './folders.ts';
import { confineSteps } from './vet-steps.ts';

/** Each gives what the core may run in place of what was sent, or throws a Fault that says why there is none. */
export interface Vetting {
  submission(submission: Submission): Promise<Submission>;
  action(action: Action): Promise<Action>;
  event<Event extends Pick<NewEvent, 'fields'>>(event: Event): Promise<Event>;
}

/** For one request: it remembers the library and the links that it has read. */
export function createVetting(caller: Caller, settings: Settings): Vetting {
  const confined = caller.role === 'agent';
  const folders = openFolders(caller.folders, ownFiles(settings));
  const library = new Map<string, { file: string; text: string; tree?: Tree }>();

  async function vetProcess(work: ProcessWork, arrival?: Submission): Promise<ProcessWork> {
    if (!confined && work.text !== undefined) return work;
    const known = library.get(work.file) ?? readLibraryProcess(settings, work.file);
    library.set(work.file, known);
    const { file, text } = known;
    if (!confined) return { ...work, file, text };
    const tree = library.get(work.file)?.tree ?? treeOf(text, file);
    library.set(work.file, { file, text, tree });
    const scope = { settings, folders, below: arrival?.path, partner: arrival?.source.partner };
    return { kind: 'process', file, text, symbols: await confineSymbols(tree, work.symbols, scope) };
  }

  async function vetAction(action: Action, arrival?: Submission): Promise<Action> {
    const { work, onSuccess, onFailure } = action;
    if (confined) {
      if (action.answer) action.answer = { onlyFor: caller.actor };
      await confineSteps(action, arrival, folders);
      for (const target of work?.kind === 'send' ? work.targets : []) await folders.require(target, 'the target');
      for (const afterwards of [onSuccess, onFailure]) {
        if (afterwards?.kind !== 'move') continue;
        await folders.require({ partner: arrival?.source.partner, path: afterwards.to }, 'the place to move it to,');
      }
    }
    return work?.kind === 'process' ? { ...action, work: await vetProcess(work, arrival) } : action;
  }

  return {
    action: (action) => vetAction(action),
    // The core's rules hand an event's `file` to Processes as a path on the core.
    async event(event) {
      const { file, ...fields } = event.fields ?? {};
      if (!confined || file === undefined || (await folders.hold({ path: String(file) }).catch(() => false)))
        return event;
      return { ...event, fields: { ...fields, agentFile: file } };
    },
    async submission(submission) {
      const { source, marker, path, decision } = submission;
      if (confined) {
        // A link that is only recorded as skipped is never opened.
        await folders.require(source, 'the file', decision.kind === 'act');
        if (marker !== undefined) await folders.require({ ...source, path: marker }, 'the marker');
        if (climbs(path) || !`/${source.path.replaceAll('\\', '/')}`.endsWith(`/${path.replaceAll('\\', '/')}`)) {
          throw new Fault('refused', `its path below the watch is not the end of ${source.path}`);
        }
      }
      if (decision.kind !== 'act') return submission;
      return { ...submission, decision: { ...decision, action: await vetAction(decision.action, submission) } };
    },
  };
}

function treeOf(text: string, file: string): Tree {
  const { tree, problems } = parseProcess(text, file);
  if (tree) return tree;
  throw new Fault('invalid', `the core's Process has errors: ${problems.map(formatProblem).join('\n')}`);
}
