import { isMap, isScalar, isSeq, parseDocument } from 'yaml';
import type { FileChange } from '../../api/editing.ts';
import { diffLines } from '../../base/diff-lines.ts';
import { displayPath, readYamlSource, statIfThere } from '../sources.ts';
import { maskLikelySecrets } from '../yaml/tree.ts';
import { maskArguments } from './secret-arguments.ts';
import { maskText } from './secret-settings.ts';

const CONTEXT_LINES = 2;

/** The real lines are compared and the masked ones shown, so a new password is seen to change and no more. */
export function showChange(path: string, text: string, scrub: (line: string) => string): FileChange {
  const saved = statIfThere(path) ? readYamlSource(path, new Map()).text : '';
  const [before, after] = [linesOf(masked(saved)), linesOf(masked(text))];
  const edits = diffLines(linesOf(saved), linesOf(text));
  const hunks: FileChange['hunks'] = [];
  let lastShown = -2;
  for (const [at, { sign, old, new: now }] of edits.entries()) {
    const near = edits.slice(Math.max(0, at - CONTEXT_LINES), at + CONTEXT_LINES + 1);
    if (near.every((edit) => edit.sign === ' ')) continue;
    if (lastShown < at - 1) hunks.push({ line: now + 1, lines: [] });
    hunks.at(-1)?.lines.push(sign + scrub((sign === '-' ? before[old] : after[now]) ?? ''));
    lastShown = at;
  }
  return { file: displayPath(path), hunks };
}

const linesOf = (text: string): string[] => (text === '' ? [] : text.replace(/\n$/, '').split('\n'));

/** Every line stays in its place. */
function masked(text: string): string {
  let shown = '';
  let done = 0;
  const maskComments = (between: string): string => between.replace(/#.*/g, maskLikelySecrets);
  const walk = (node: unknown, keys: string[]): void => {
    if (isSeq(node)) for (const item of node.items) walk(item, keys);
    if (isMap(node)) for (const { key, value } of node.items) walk(value, [...keys, String(key)]);
    if (!isScalar(node) || !node.range) return;
    const [[start, end], value] = [node.range, String(node.value)];
    const hidden = keys.at(-1) === 'args' ? String(maskArguments({ args: value }, []).args) : maskText(keys, value);
    const source = text.slice(start, end);
    const quote = /^["']/.exec(source)?.[0] ?? '';
    shown += maskComments(text.slice(done, start));
    shown += hidden === value ? source : quote + hidden.replaceAll('\n', ' ') + quote + source.replace(/[^\n]/g, '');
    done = end;
  };
  walk(parseDocument(text, { schema: 'failsafe', uniqueKeys: false }).contents, []);
  return shown + maskComments(text.slice(done));
}
