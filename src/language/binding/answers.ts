import type { Step } from '../program.ts';
import { readAs, type Settings, wholeNumber, yesOrNo } from './settings.ts';

/** `KEY=75` or `KEY=(75,111)`. */
export function readCodes(settings: Settings, key: string): number[] | undefined {
  const { report } = settings.context;
  const codes = settings.items(key).flatMap(({ text, at }) => readAs(wholeNumber(1, 255), key, text, at, report) ?? []);
  return codes.length > 0 ? codes : undefined;
}

/** `answer=yes`, or the codes that are answers. */
export function readAnswers(settings: Settings): Step['answers'] {
  const [first, second] = settings.items('answer');
  const flag = first && !second ? yesOrNo.read(first.text) : undefined;
  if (flag === undefined) return readCodes(settings, 'answer');
  return flag ? 'any' : undefined;
}
