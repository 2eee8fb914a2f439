/** Of a command's output, the start and the end are kept. */
export const HEAD_BYTES = 16 * 1024;
export const TAIL_BYTES = 16 * 1024;
