import { isFault } from '../../base/fault.ts';
import { hostPaths } from '../../base/path-system.ts';
import { readPath, splitPrefix } from '../../base/read-path.ts';
import type { Piece } from '../../model/work.ts';
import { piecesToPath } from '../path.ts';
import type { Side } from '../program.ts';
import { findPartner } from '../site.ts';
import { outline } from './outline.ts';
import type { Context } from './settings.ts';

/** No system takes a longer one, and saying so is left to it. */
const LONGEST_READ = 8192;

/** Reads what the author wrote of a path as all paths are read. Data in it stays as it is. */
export function readPathPieces(pieces: Piece[], side: Side, at: number, context: Context): Piece[] {
  const { report, snode, site } = context;
  const { text, fill } = outline(pieces);
  const isBucket = /^s3:\/\//i.test(text);
  const isHere = !isBucket && (side === 'pnode' || snode.kind === 'here');
  if (text.length > LONGEST_READ || pieces.every(({ kind }) => kind !== 'text')) {
    return isHere ? withSlashes(pieces) : pieces;
  }
  const { path, doubts } = readPath(text, { where: isHere ? 'here' : 'partner', variables: 'process' });
  // A Process that is under way has been accepted, and goes on.
  const refuse = (message: string): void => report[context.isResumed ? 'warn' : 'error'](at, message);
  const prefix = isBucket ? undefined : splitPrefix(path);
  const partner = prefix && findPartner(prefix.name, site);
  if (partner !== undefined) {
    refuse(
      `A Process does not name a partner in a path. Write snode=${partner} on "process", and here the path alone with "snode".`,
    );
  } else if (/^(?:sftp|ftps?|https?|dropgate|file|smb):\/\//i.test(path)) {
    refuse('A Process takes no URL but s3://. Define the server under "partners", and name it with snode=.');
  } else if (snode.kind !== 'unknown' || isHere || !path.startsWith('~')) {
    for (const { severity, message } of doubts) {
      const told = message.replace(/\0\d+\0/g, '...');
      if (severity === 'error') refuse(told);
      else report.warn(at, told);
    }
  }
  const read = path === text ? pieces : fill(path);
  return isHere ? withSlashes(read) : read;
}

/** From here on only "/" separates folders. Data that holds a separator, or climbs, stays to be refused. */
function withSlashes(pieces: Piece[]): Piece[] {
  return pieces.map((piece) => {
    const value = hostPaths.withSlashes(piece.value);
    const stays = piece.kind === 'data' || (piece.kind === 'path' && value.split('/').includes('..'));
    return stays || value === piece.value ? piece : { ...piece, value };
  });
}

export function checkedPath(pieces: Piece[], at: number, { report }: Context): string | undefined {
  try {
    return piecesToPath(pieces) || report.error(at, "The file's name is empty.");
  } catch (error) {
    if (!isFault(error)) throw error;
    return report.error(at, `${error.message}.`);
  }
}

export function bindPath(pieces: Piece[], side: Side, at: number, context: Context): string | undefined {
  return checkedPath(readPathPieces(pieces, side, at, context), at, context);
}
