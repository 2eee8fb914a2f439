/** Sign-in links and console sessions. */
export const sessionTables = `
CREATE TABLE sessions (
  hash TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  actor TEXT NOT NULL,
  role TEXT NOT NULL,
  token TEXT,
  expires_at BIGINT NOT NULL
);
`;
