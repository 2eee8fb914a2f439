import { compileGlob } from '../base/glob.ts';

export const testModeFields = ['rule', 'process', 'partner', 'submitter'] as const;
export type TestModeField = (typeof testModeFields)[number];

/** Lets some work run and keeps the rest back, so that new rules can be tried on a live node. */
export interface TestMode {
  /** `only` with no patterns lets nothing run. */
  runs: 'only' | 'except';
  /** One that matches is enough. */
  patterns: { field: TestModeField; glob: string }[];
  otherwise: 'hold' | 'flush';
  /** It filters what other dropgates ask of this one too. */
  inbound: boolean;
}

/** What `entries.waits_for` holds for work that is kept back. */
export function keptBackBy({ testMode }: { testMode?: TestMode }): string {
  return testMode ? `test mode: ${describeTestMode(testMode)}` : '';
}

export function letsRun({ runs, patterns }: TestMode, work: Partial<Record<TestModeField, string[]>>): boolean {
  const matches = patterns.some(({ field, glob }) => work[field]?.some(compileGlob(glob, { crossSlashes: true })));
  return matches === (runs === 'only');
}

export function describeTestMode({ runs, patterns, otherwise }: TestMode): string {
  const which = patterns.map(({ field, glob }) => `${field} "${glob}"`).join(' or ');
  const fate = otherwise === 'hold' ? 'is held' : 'fails';
  if (patterns.length === 0) return runs === 'only' ? `all work ${fate}` : 'all work runs';
  return runs === 'only' ? `only ${which} runs, and other work ${fate}` : `work of ${which} ${fate}`;
}
