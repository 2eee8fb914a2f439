import { hostPaths } from '../../base/path-system.ts';
import type { IfExists } from '../../model/work.ts';
import { conversionConflicts } from '../conversion-plan.ts';
import type { CopyClause, CopyStep, Side } from '../program.ts';
import { quoted } from '../report.ts';
import type { CopyStatement } from '../syntax/tree.ts';
import { isHere } from './abilities.ts';
import { readAnswers } from './answers.ts';
import { checkedPath, readPathPieces } from './bind-path.ts';
import { bindCommand, namedSide } from './bind-run.ts';
import { type Context, defined, type Format, oneOf, readAs, Settings, wholeNumber, yesOrNo } from './settings.ts';
import { readSysopts, type Sysopts } from './sysopts.ts';
import { aroundStar, compileWildcard, hasWildcard, splitFolder } from './wildcard.ts';

const DISP = oneOf<IfExists>(
  { new: 'fail', rpl: 'replace', mod: 'append', old: 'replace', shr: 'replace' },
  'new, rpl, mod',
);
const CHECKPOINT: Format<number> = {
  expected: 'no, or a number of bytes such as 64K, 4M or 1G',
  read(text) {
    const [, count, unit = ''] = /^(\d{1,10})(?:([kmg])b?)?$/i.exec(text) ?? [];
    if (count === undefined) return /^no?$/i.test(text) ? 0 : undefined;
    return Math.min(Number(count) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase()), Number.MAX_SAFE_INTEGER);
  },
};
const COMPRESS: Format<boolean> = {
  expected: 'extended, yes or no',
  read: (text) => /^ext(?:ended)?$/i.test(text) || yesOrNo.read(text),
};

const opposite = (side: Side): Side => (side === 'pnode' ? 'snode' : 'pnode');

export function bindCopy(statement: CopyStatement, context: Context): Omit<CopyStep, 'line'> {
  const { report } = context;
  const source = new Settings(statement.from.items, 'from', statement.from.at, context);
  const target = new Settings(statement.to.items, 'to', statement.to.at, context);
  const own = new Settings(statement.parameters, 'copy', statement.at, context);
  const holderOf = (key: string): Settings => [own, target, source].find((settings) => settings.get(key)) ?? own;
  const targetSide = namedSide(target);
  const fromSide = namedSide(source) ?? opposite(targetSide ?? 'snode');
  const [sent, received] = [readSysopts(source), readSysopts(target)];
  const from = bindClause(source, sent, fromSide, 'from');
  const to = bindClause(target, received, targetSide ?? opposite(fromSide), 'to');
  if (to.around && !from.wildcard && !from.pipe) {
    to.path += to.around.join(from.path.slice(hostPaths.withSlashes(from.path).lastIndexOf('/') + 1));
    delete to.around;
  }
  if (from.wildcard && to.pipe) {
    report.error(source.placeOf('file'), 'A command receives one file. Use a wildcard in "run task" instead.');
  } else if (from.wildcard && !to.path.endsWith('/')) to.path += '/';
  if (from.pipe && !to.pipe && to.path.endsWith('/')) {
    report.error(target.placeOf('file'), "A command's output has no name to keep. Name a file here, not a folder.");
  }
  if (source.get('disp')) report.warn(source.placeOf('disp'), '"disp" has no effect on a source: it is only read.');
  if (sent.mode !== undefined)
    report.warn(source.placeOf('sysopts'), '"permiss" has no effect on a source. Move it to "to".');
  if (to.pipe && (target.get('disp') || received.mode !== undefined)) {
    report.warn(target.at, '"disp" and "permiss" have no effect with pipe=yes: no file is written.');
  }
  const checkpoint = holderOf('ckpt').read('ckpt', CHECKPOINT);
  if (checkpoint && (from.pipe || to.pipe)) {
    report.warn(holderOf('ckpt').placeOf('ckpt'), '"ckpt" has no effect with pipe=yes: a command cannot resume.');
  }
  const ifExists = readDisposition(target);
  const appends = ifExists === 'append' && !to.pipe;
  for (const { severity, message } of conversionConflicts(from.conversion, to.conversion, appends)) {
    report[severity === 'error' ? 'error' : 'warn'](holderOf('sysopts').placeOf('sysopts'), message);
  }
  const transform = [...sent.transform, ...received.transform];
  const unzips = transform.filter(({ kind }) => kind === 'unzip').length;
  if (unzips > 1 || (unzips === 1 && (from.wildcard || to.pipe || !to.path.endsWith('/')))) {
    report.error(target.placeOf('file'), '"unzip" takes one archive, once, and needs a target that ends in "/".');
  }
  const compress = readCompression(holderOf);
  return defined({
    kind: 'copy',
    from,
    to,
    ifExists,
    mode: received.mode,
    checkpoint,
    compress,
    transform: transform.length > 0 ? transform : undefined,
    answers: readAnswers(own),
  });
}

function bindClause(settings: Settings, { conversion, pipe }: Sysopts, side: Side, role: 'from' | 'to'): CopyClause {
  const { report } = settings.context;
  const at = settings.get('file')?.value?.at ?? settings.at;
  const written = settings.pieces('file', pipe ? 'command' : 'value');
  if (pipe) {
    const command = bindCommand(written, at, report, isHere(side, settings.context));
    return { side, path: command.display, pipe: command, conversion };
  }
  const pieces = written && readPathPieces(written, side, at, settings.context);
  const path = (pieces && checkedPath(pieces, at, settings.context)) ?? '';
  if (pieces === undefined || path === '') return { side, path, conversion };
  if (!hasWildcard(pieces)) return { side, path, conversion };
  const [folderPieces, name] = splitFolder(pieces);
  const folder = folderPieces.map(({ value }) => value).join('') || './';
  const wildcard = compileWildcard(
    name,
    hostPaths.ignoresCase && isHere(side, settings.context) && !/^s3:/i.test(folder),
  );
  if (hasWildcard(folderPieces)) report.error(at, 'A wildcard may stand only in the last part of a path.');
  if (role === 'from') return { side, path: folder, wildcard, conversion };
  if (/^\*(?:\.\*)?$/.test(wildcard.display)) return { side, path: folder, conversion };
  const around = aroundStar(name);
  if (!around) report.error(at, 'A target can hold one "*", which stands for the name of the source, and no "?".');
  return { side, path: folder, around, conversion };
}

function readDisposition(target: Settings): IfExists {
  const { report } = target.context;
  let ifExists: IfExists | undefined;
  let isMainframe = false;
  for (const { text, at } of target.items('disp')) {
    if (/^(?:keep|catlg|uncatlg|delete|pass)$/i.test(text)) {
      isMainframe = true;
      report.warn(at, `${quoted(text)} in "disp" has no effect: a whole file is kept, and a failed one never appears.`);
    } else if (ifExists === undefined) ifExists = readAs(DISP, 'disp', text, at, report);
    else report.error(at, '"disp" takes only one of new, rpl and mod.');
  }
  // On z/OS a status that is left out, as in DISP=(,CATLG), is NEW.
  return ifExists ?? (isMainframe ? 'fail' : 'replace');
}

/** Every kind of compression is zlib here. */
function readCompression(holderOf: (key: string) => Settings): number | undefined {
  const { context } = holderOf('compress');
  const [compress, extended, primechar] = ['compress', 'extended', 'primechar'].map((key) => holderOf(key).get(key));
  if (primechar) context.report.warn(primechar.at, '"primechar" has no effect: compression is always zlib.');
  const tuning = [compress?.value, extended?.value].flatMap((value) => (value?.kind === 'list' ? value.items : []));
  let level = 1;
  for (const item of tuning) {
    if (/^(?:cmpr?(?:level)?|level)$/.test(item.key)) {
      level = new Settings([item], 'copy', item.at, context).read(item.key, wholeNumber(1, 9)) ?? 1;
    } else context.report.warn(item.at, 'This has no effect: of the compression settings only "cmprlevel" has one.');
  }
  if (extended?.value?.kind === 'word') context.report.error(extended.at, 'Write extended=(cmprlevel=6).');
  if (compress?.value?.kind === 'word' && holderOf('compress').read('compress', COMPRESS) === false) return undefined;
  return compress || extended ? level : undefined;
}
