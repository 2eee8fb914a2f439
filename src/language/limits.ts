export const MAX_TEXT_BYTES = 1024 * 1024;
/** Of `if` in `if`, of parentheses, and of symbols that are defined by symbols. */
export const MAX_DEPTH = 64;
export const MAX_SYMBOL_NAME = 128;
export const MAX_PROCESS_NAME = 256;
/** Of each severity, for one Process. */
export const MAX_PROBLEMS = 50;

/**
 * What filling in symbols may take, for a Process's text and the values that it is given, in characters.
 * It grows with them, so that a short text cannot take long.
 */
export function roomToExpand(text: number, given: number): { characters: number; lookUps: number } {
  return {
    characters: Math.min(512 * 1024 + 4 * text + 32 * given, 16 * 1024 * 1024),
    lookUps: Math.min(2000 + text / 2, 100_000),
  };
}
