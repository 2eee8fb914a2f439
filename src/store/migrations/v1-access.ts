/** Tokens, who did what, and the indexes that only searches use. */
export const accessTables = `
CREATE TABLE tokens (
  name TEXT PRIMARY KEY,
  hash TEXT NOT NULL UNIQUE,
  role TEXT NOT NULL,
  folders TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  revoked_at BIGINT
);

CREATE TABLE audit (
  id SERIAL_KEY,
  time BIGINT NOT NULL,
  actor TEXT NOT NULL,
  action TEXT NOT NULL,
  detail TEXT NOT NULL
);
CREATE INDEX audit_time ON audit (time);

CREATE INDEX entries_names ON entries (number, search, rule, watch, partner, process);
CREATE INDEX entries_slow ON entries (ended_at) WHERE ended_at > arrived_at + 60000;
`;
