/** Entries of format 1 have none, and so keep the keys that partners may have seen. */
export const nonceColumn = `
ALTER TABLE entries ADD COLUMN nonce TEXT NOT NULL DEFAULT '';
`;
