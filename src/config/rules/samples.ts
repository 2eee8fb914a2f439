import type { WatchSettings } from '../../model/settings.ts';
import type { Facts, FoundFile } from '../../rules/variables.ts';

export type SampleWatch = Pick<WatchSettings, 'name' | 'location' | 'corePath' | 'recursive'>;

const ANY_WATCH: SampleWatch = { name: 'watch', location: { path: '/watch' }, recursive: false };
const EARLY = new Date(1999, 0, 1, 1, 1, 1).getTime();
const LATE = new Date(2088, 11, 28, 22, 58, 58, 555).getTime();

/**
 * Two made-up arrivals that differ in every variable that real ones can differ in. What comes out the same for
 * both comes out the same for all.
 */
export function sampleFacts(rule: string, watch = ANY_WATCH): [Facts, Facts] {
  const sample = (word: string, path: string, time: number): Facts => {
    const folder = (watch.corePath ?? watch.location.path).replace(/(?<=[^/])$/, '/');
    const source = { ...watch.location, path: folder + path };
    return {
      rule,
      now: time,
      serial: Number(word),
      group: () => word,
      file: { watch: watch.name, path, source, size: Number(word), mtimeMs: time },
      event: { title: word, contents: word, source: 'command', fields: { file: `/${word}/${word}` } },
    };
  };
  return [sample('1', '1.1', EARLY), sample('2', watch.recursive ? '2/2.2' : '2.2', LATE)];
}

/** Two files of one kind that arrive together. They differ only in their names, and in what follows from those. */
export function twinFacts(rule: string, watch = ANY_WATCH): [Facts, Facts] {
  const [first] = sampleFacts(rule, watch);
  const twin = (word: string): Facts => {
    const { source, ...file } = first.file as FoundFile;
    const named = {
      ...file,
      path: `${word}.1`,
      source: { ...source, path: source.path.replace(/1\.1$/, `${word}.1`) },
    };
    return { ...first, serial: Number(word), group: () => word, file: named };
  };
  return [twin('1'), twin('2')];
}
