import { randomInt } from 'node:crypto';
import type { Origin } from '../../api/types.ts';
import { looseName } from '../../base/names.ts';
import { readLibraryProcess } from '../../config/library.ts';
import { bindProcess } from '../../language/bind.ts';
import type { ProcessOptions, Program } from '../../language/program.ts';
import { firstStart } from '../../language/start-time.ts';
import type { Settings } from '../../model/settings.ts';
import { type Action, formatLocation, type Location, type ProcessWork } from '../../model/work.ts';
import type { NewEntry } from '../../store/add-entries.ts';
import type { Spec, StoredProcess } from '../../store/entry.ts';
import { formatLane, groupSize, LARGEST_GROUPED_FILE, turnKey } from './lanes.ts';
import { endsOf, partnerOfSnode, remoteOf } from './places.ts';
import { parsed } from './programs.ts';

export interface Occasion {
  origin: Origin;
  submitter: string;
  rule?: string;
  watch?: string;
  path?: string;
  file?: Spec['file'];
  overrides?: ProcessOptions;
  depth?: number;
  final?: boolean;
}

/** The queue entry for an action. Throws a ProblemsError, or a Fault, for one that could never run. */
export function newEntry(action: Action, occasion: Occasion, settings: Settings): NewEntry {
  const { origin, submitter, rule, watch, path, file, depth, final } = occasion;
  const { work, onSuccess, onFailure, notify } = action;
  const spec: Spec = {
    file,
    steps: action.steps,
    receipt: action.receipt,
    answer: action.answer,
    onSuccess: onSuccess?.kind === 'keep' ? undefined : onSuccess,
    onFailure: onFailure?.kind === 'keep' ? undefined : onFailure,
    notify: notify && [notify],
    depth,
    final,
  };
  const entry: NewEntry = {
    origin,
    status: 'WA',
    submitter,
    rule,
    watch,
    path,
    size: file?.version.size,
    priority: action.priority,
    class: action.class,
    spec,
  };
  let program: Program | undefined;
  if (work?.kind === 'process') program = addProcess(entry, work, occasion, settings);
  else if (work) {
    spec.work = work;
    entry.process = 'send';
  } else if (spec.steps) entry.process = spec.steps.run ? 'run' : 'verify';
  const targets = placeInLane(entry, program, settings);
  if (file) {
    const turns = targets.map((target) => looseName(formatLocation(target)));
    if (program || spec.steps?.run) turns.push(`from ${formatLocation(file.source)}`);
    if (action.ordered) turns.push(`rule ${rule}`);
    spec.turns = [...new Set(turns.map(turnKey))];
  }
  return entry;
}

function addProcess(entry: NewEntry, work: ProcessWork, occasion: Occasion, settings: Settings): Program {
  const text = work.text ?? readLibraryProcess(settings, work.file).text;
  const { hash, tree } = parsed(text, work.file);
  const stored: StoredProcess = {
    kind: 'process',
    file: work.file,
    textHash: hash,
    symbols: work.symbols,
    overrides: occasion.overrides,
    submittedAt: Date.now(),
    node: settings.node,
    user: occasion.submitter,
    seed: randomInt(2 ** 31),
  };
  const program = bindProcess(tree, stored, settings);
  stored.programs = program.programs;
  const { options } = program;
  const { spec } = entry;
  spec.work = stored;
  entry.text = text;
  entry.process = program.name;
  entry.priority ??= options.priority;
  entry.class ??= options.class;
  if (options.notify?.length) {
    spec.notify = [...(spec.notify ?? []), { to: options.notify, on: options.notifyOn ?? 'always' }];
  }
  const startsAt = options.start && firstStart(options.start, stored.submittedAt);
  // A file's Process runs once, for that file: retained, it would never run at all.
  if (options.retain && options.retain !== 'no' && !spec.file) {
    spec.retained = { start: options.start, initial: options.retain === 'initial' || undefined };
    entry.status = 'HR';
    entry.nextAt = startsAt;
  } else if (options.hold && options.hold !== 'no') {
    entry.status = options.hold === 'call' ? 'HC' : 'HI';
  } else if (startsAt !== undefined && startsAt > stored.submittedAt) {
    entry.status = 'WS';
    entry.nextAt = startsAt;
  }
  return program;
}

/** Sets the entry's lane and partner, and gives the files that it is known to write. */
export function placeInLane(
  entry: Pick<NewEntry, 'spec' | 'class' | 'rule' | 'process' | 'lane' | 'partner'>,
  program: Program | undefined,
  settings: Settings,
): Location[] {
  const { work, file, steps } = entry.spec;
  const snode = partnerOfSnode(program?.options.snode, settings);
  const copies = (program?.steps ?? []).filter((step) => step.kind === 'copy');
  const plain = copies.filter(({ from, to }) => !from.wildcard && !from.pipe && !to.pipe);
  const ends = plain.map((step) => endsOf(step, snode, settings.folder));
  const targets = work?.kind === 'send' ? work.targets : ends.map(({ to }) => to);
  const places = [...targets, ...ends.map(({ from }) => from), ...(file ? [file.source] : [])];
  const remotes = [...new Set([snode, ...places.map(remoteOf)])].filter((name) => name !== undefined);
  const onlyCopiesIt =
    program === undefined ||
    (ends.every(({ from }) => from.path === file?.source.path) &&
      program.steps.filter(({ kind }) => kind !== 'if' && kind !== 'jump').length === plain.length);
  const isHeavy =
    steps?.run !== undefined || steps?.transform !== undefined || copies.some(({ transform }) => transform);
  const grouped = file !== undefined && file.version.size <= LARGEST_GROUPED_FILE && onlyCopiesIt && !isHeavy;
  entry.partner = remotes[0];
  entry.lane = formatLane({
    group: grouped ? groupSize(remotes, settings) : 1,
    class: entry.class ?? 1,
    target: remotes.length > 0 ? `to ${remotes.join(' ')}` : entry.rule ? `rule ${entry.rule}` : `${entry.process}`,
  });
  return targets;
}
