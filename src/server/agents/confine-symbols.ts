import { stat } from 'node:fs/promises';
import { isAbsolute, posix, sep } from 'node:path';
import { Fault, ProblemsError } from '../../base/fault.ts';
import { systemPath } from '../../base/names.ts';
import { refuseOwnCopies } from '../../core/partners/own-copies.ts';
import { bindProcess } from '../../language/bind.ts';
import type { parseProcess } from '../../language/parse.ts';
import type { Program, Side } from '../../language/program.ts';
import type { Settings } from '../../model/settings.ts';
import type { Location, Piece, Symbols } from '../../model/work.ts';
import { climbs, type Folders } from './folders.ts';

export type Tree = NonNullable<ReturnType<typeof parseProcess>['tree']>;

interface Scope {
  settings: Settings;
  folders: Folders;
  /** The arrival's path below its watch. A schedule has none. */
  below?: string;
  /** The partner that the arrival is on. */
  partner?: string;
}

/** A path that a step opens. `isProcess` is the file of a `submit`. */
interface Use {
  side: Side;
  path: string;
  isProcess?: boolean;
}

/**
 * Makes an agent's symbol values data, and throws the Fault 'refused' where one would lead the Process to a file
 * outside the token's folders. Paths that the Process's author wrote are the author's business.
 */
export async function confineSymbols(tree: Tree, given: Symbols, scope: Scope): Promise<Symbols> {
  const { settings, folders, below } = scope;
  const values = Object.entries(given).map(([name, pieces]) => ({
    name,
    value: pieces.map((piece) => piece.value).join(''),
  }));
  const isPath = (value: string): boolean =>
    isAbsolute(value) || (below !== undefined && [below, posix.dirname(below)].includes(value.replace(/\/$/, '')));
  const symbols: Symbols = Object.fromEntries(
    values.map(({ name, value }): [string, Piece[]] => [name, [{ kind: isPath(value) ? 'path' : 'data', value }]]),
  );
  const bind = (changes: Symbols): Program | undefined => {
    try {
      const bindings = { submittedAt: Date.now(), node: settings.node, user: 'agent', seed: 0 };
      return bindProcess(tree, { ...bindings, symbols: { ...symbols, ...changes } }, settings);
    } catch (error) {
      if (error instanceof ProblemsError) return undefined;
      throw error;
    }
  };

  const program = bind({});
  const snode = program?.options.snode === settings.node ? undefined : program?.options.snode;
  for (const { name, value } of values) {
    if (climbs(value)) throw new Fault('refused', `the value of &${name} climbs out of its folder with ".."`);
    const hasCommand = !program || runsHere(program, snode);
    if (!isAbsolute(value)) {
      // A command may open any word as a path from its working folder.
      const named = settings.folder + sep + value;
      const isOwn = below !== undefined && [below, posix.basename(below)].includes(value);
      if (hasCommand && !isOwn && (await isFile(named)))
        await folders.require({ path: named }, `the value of &${name},`);
      continue;
    }
    // A command on this host would read a partner's path as a local one.
    const partners = hasCommand ? [] : [snode, scope.partner];
    const there = await Promise.all(partners.map((partner) => folders.hold({ partner, path: value })));
    if (!there.includes(true)) await folders.require({ path: value }, `the value of &${name},`);
  }
  // A Process that does not bind never runs: the core records it as failed, with the place.
  if (!program) return symbols;

  // A value at the start of a path chooses the place. One that only looks so is told apart by changing it.
  for (const [index, use] of usesOf(program).entries()) {
    for (const { name, value } of values.filter((symbol) => use.path.startsWith(symbol.value))) {
      const changed = bind({ [name]: [{ kind: 'path', value: `0${value}` }] });
      if (changed && !usesOf(changed)[index]?.path.startsWith(`0${value}`)) continue;
      if (use.isProcess) throw new Fault('refused', `the value of &${name} chooses a Process to submit`);
      await folders.require(placeOf(use, snode, settings), `the file that &${name} names,`);
    }
  }
  await refuseOwnCopies(bind, symbols, settings, folders.own);
  return symbols;
}

function isFile(path: string): Promise<boolean> {
  return stat(systemPath(path)).then(
    (stats) => stats.isFile(),
    () => false,
  );
}

function usesOf({ steps }: Program): Use[] {
  return steps.flatMap((step): Use[] => {
    if (step.kind === 'submit') return [{ side: step.side, path: step.file, isProcess: true }];
    return step.kind === 'copy' ? [step.from, step.to].filter((clause) => !clause.pipe) : [];
  });
}

function runsHere({ steps }: Program, snode: string | undefined): boolean {
  const here = (side: Side): boolean => side === 'pnode' || snode === undefined;
  return steps.some((step) => {
    if (step.kind === 'copy') return [step.from, step.to].some((clause) => clause.pipe && here(clause.side));
    return step.kind !== 'if' && step.kind !== 'jump' && here(step.side);
  });
}

function placeOf({ side, path }: Use, snode: string | undefined, settings: Settings): Location {
  if (path.startsWith('s3://')) return { path };
  if (side === 'snode' && snode !== undefined) return { partner: snode, path };
  return { path: isAbsolute(path) ? path : settings.folder + sep + path };
}
