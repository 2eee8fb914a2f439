import type { Problem } from '../../base/fault.ts';
import type { IfStep, ProcessOptions } from '../program.ts';

/** One command's text, with the line of the script on which that text starts. */
export interface Written {
  text: string;
  line: number;
  /** It is input of DMBATCH. */
  isBatch?: boolean;
}

/** Names may hold `*` and `?`. */
export interface Selectors {
  numbers?: number[];
  process?: string[];
  snode?: string[];
  submitter?: string[];
}

export interface SubmitCommand {
  verb: 'submit';
  /** A file's name, or an inline Process with its offset in the command. */
  process: { file: string } | { text: string; at: number };
  options: ProcessOptions;
  symbols: Record<string, string>;
  /** Left out, it does not wait. 0 is no limit. */
  maxDelayMs?: number;
}

export interface StatisticsFilter {
  source?: string[];
  target?: string[];
  ids?: string[];
  category?: 'CAPR' | 'CAEV';
  code?: { operator: IfStep['operator']; value: number };
  since?: number;
  until?: number;
}

export type QueueChange = Pick<ProcessOptions, 'priority' | 'class' | 'snode' | 'hold'>;

export interface QueueFilter {
  queue?: 'exec' | 'wait' | 'timer' | 'hold';
  status?: string[];
}

export type DirectCommand =
  | SubmitCommand
  | { verb: 'change'; selectors: Selectors; change: QueueChange }
  | { verb: 'delete'; selectors: Selectors }
  | { verb: 'flush'; selectors: Selectors; force: boolean; hold: boolean }
  | { verb: 'view' | 'select'; selectors: Selectors; filter: QueueFilter; detail: boolean }
  | { verb: 'statistics'; selectors: Selectors; filter: StatisticsFilter; detail: boolean }
  | { verb: 'stop'; mode: 'processes' | 'steps' | 'now' }
  | { verb: 'quit' | 'help' | 'nothing' };

/** There is a command only if no problem is an error. */
export interface Parsed {
  command?: DirectCommand;
  problems: Problem[];
}
