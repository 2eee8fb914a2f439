import { Fault, ProblemsError } from '../../base/fault.ts';
import type { Program } from '../../language/program.ts';
import type { Settings } from '../../model/settings.ts';
import type { Symbols } from '../../model/work.ts';
import { endsOf, remoteOf } from '../queue/places.ts';
import type { OwnFiles } from './own-files.ts';

/**
 * Throws 'refused' if a value from outside leads a copy to one of dropgate's own files. A path that the Process's
 * author wrote in full is the author's business: it is told apart by changing each value in turn.
 */
export async function refuseOwnCopies(
  bind: (symbols: Symbols) => Program | undefined,
  symbols: Symbols,
  { folder, node }: Settings,
  own: OwnFiles,
): Promise<void> {
  const endsIn = (program: Program | undefined) =>
    (program?.steps ?? []).flatMap((step) => {
      if (step.kind !== 'copy') return [];
      const snode = program?.options.snode;
      const { from, to } = endsOf(step, snode === node ? undefined : snode, folder);
      const isFolder = step.from.wildcard !== undefined;
      return [
        { place: step.from.pipe ? undefined : from, isFolder, pattern: step.from.wildcard?.display },
        { place: step.to.pipe ? undefined : to, isFolder, pattern: undefined },
      ];
    });
  const ends = endsIn(bind(symbols));
  if (ends.length === 0) return;
  for (const [name, pieces] of Object.entries(symbols)) {
    let changed: typeof ends;
    try {
      changed = endsIn(bind({ ...symbols, [name]: pieces.map((piece) => ({ ...piece, value: `${piece.value}0` })) }));
    } catch (error) {
      // It stands for a keyword.
      if (error instanceof ProblemsError) continue;
      throw error;
    }
    for (const [index, { place, isFolder, pattern }] of ends.entries()) {
      const other = changed[index] ?? { place, pattern };
      if (!place || remoteOf(place) !== undefined || (other.place?.path === place.path && other.pattern === pattern))
        continue;
      if (!(await (isFolder ? own.lieBelow(place.path) : own.include(place.path, true)))) continue;
      throw new Fault('refused', `the value of &${name} leads a copy to files of dropgate itself`);
    }
  }
}
