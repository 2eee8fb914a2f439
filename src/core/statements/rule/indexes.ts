/** A rule's steps come before those of its `send` or its Process, which count from 0. -1 is the archive's copy. */
export const INDEX_OF = { verify: -5, unique: -4, run: -3, transform: -2 } as const;
