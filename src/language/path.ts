import { Fault } from '../base/fault.ts';
import { hostPaths } from '../base/path-system.ts';
import type { Piece } from '../model/work.ts';
import { quoted } from './report.ts';

/** Joins the pieces of a path. Throws 'invalid' where data would add a folder or leave the one that it was put in. */
export function piecesToPath(pieces: Piece[], system = hostPaths): string {
  const written = pieces.map((piece) => piece.value).join('');
  const path = system.withSlashes(written);
  const refuse = (why: string): Fault => new Fault('invalid', `The path ${quoted(written)} is refused: ${why}`);
  if (path.includes('\0')) throw refuse('it holds a NUL character');
  const scheme = /^[a-z][a-z\d+.-]*:\/\//i.exec(path)?.[0].length ?? 0;
  let end = 0;
  for (const { kind, value } of pieces) {
    const start = end;
    end += value.length;
    if (kind === 'text') continue;
    const told = `${quoted(value)} comes from a file name or an event`;
    if (kind === 'data' && system.separator.test(value)) throw refuse(`${told}, and may not add a folder`);
    if (kind === 'data' && system.name === 'Windows' && start < 2 && value !== '' && /^[a-z]:/i.test(path)) {
      throw refuse(`${told}, and may not name a drive`);
    }
    if (value === '' && start === 0 && path.startsWith('/') && kind === 'data') {
      throw refuse('its first part is empty, which would make it start at the root');
    }
    if (start < scheme && (kind === 'data' || end < scheme) && end > 0) throw refuse(`${told}, and may not make a URL`);
    const from = start === 0 ? 0 : path.lastIndexOf('/', start - 1) + 1;
    const to = path.indexOf('/', end);
    const touched = path.slice(from, to < 0 ? undefined : to).split('/');
    // A found path that stands first is the whole way to a file, however its watch was written.
    // But this host's own have no "..", so among backslashes one is a part of a name at a partner.
    const isWholeWay = kind === 'path' && start === 0 && system.withSlashes(value) === value;
    const judged = isWholeWay ? touched.slice(-1) : touched;
    if (judged.some((name) => name === '..' || (name === '.' && kind === 'data' && value !== ''))) {
      throw refuse(`${told}, and may not climb out of its folder`);
    }
  }
  return written;
}
