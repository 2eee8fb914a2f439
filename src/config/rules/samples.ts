import type { WatchSettings } from '../../base/settings.ts';
import type { Facts } from '../../rules/variables.ts';

type Watch = Pick<WatchSettings, 'name' | 'location' | 'corePath' | 'recursive'>;

const ANY_WATCH: Watch = { name: 'watch', location: { path: '/watch' }, recursive: false };

/**
 * Two made-up arrivals that differ in every variable that real ones can differ in. What comes out the same for
 * both comes out the same for all.
 */
export function sampleFacts(rule: string, watch = ANY_WATCH): [Facts, Facts] {
  const sample = (word: string, path: string, time: Date): Facts => {
    const folder = (watch.corePath ?? watch.location.path).replace(/(?<=[^/])$/, '/');
    const source = { ...watch.location, path: folder + path };
    return {
      rule,
      now: time.getTime(),
      serial: Number(word),
      group: () => word,
      file: { watch: watch.name, path, source, size: Number(word), mtimeMs: time.getTime() },
      event: { title: word, contents: word, source: 'command', fields: { file: `/${word}/${word}` } },
    };
  };
  return [
    sample('1', '1.1', new Date(1999, 0, 1, 1, 1, 1)),
    sample('2', watch.recursive ? '2/2.2' : '2.2', new Date(2088, 11, 28, 22, 58, 58, 555)),
  ];
}
