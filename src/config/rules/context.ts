import type { Problem } from '../../base/fault.ts';
import type { parseProcess } from '../../language/parse.ts';
import type { Site } from '../../language/site.ts';
import type { Settings } from '../../model/settings.ts';
import type { Report } from '../report.ts';
import type { Overlay } from '../sources.ts';

export interface LoadedProcess {
  /** As the library names it, or else as it was written. */
  file: string;
  text: string;
  /** None if it has errors. */
  tree?: ReturnType<typeof parseProcess>['tree'];
  problems: Problem[];
  /** The symbols that it uses as passwords. */
  passwordSymbols: string[];
  /** Many rules give one Process the same symbols, and it is inspected once for them all. */
  warningsBySymbols: Map<string, Problem[]>;
}

export interface RuleContext {
  settings: Settings;
  /** The settings as a Process is checked against them. */
  site: Site;
  report: Report;
  overlay: Overlay;
  /** By path, so that each is read and reported on once. */
  processes: Map<string, LoadedProcess>;
}
