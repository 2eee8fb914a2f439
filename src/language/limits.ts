export const MAX_TEXT_BYTES = 1024 * 1024;
/** Of `if` in `if`, of parentheses, and of symbols that are defined by symbols. */
export const MAX_DEPTH = 64;
export const MAX_SYMBOL_NAME = 128;
export const MAX_PROCESS_NAME = 256;
/** Of each severity, for one Process. */
export const MAX_PROBLEMS = 50;

/** Characters that substitution may produce from so many that were written or given. A short text cannot take long. */
export function roomToExpand(written: number): number {
  return Math.min(512 * 1024 + 64 * written, 16 * 1024 * 1024);
}
