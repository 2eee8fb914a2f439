/** Arrivals, Processes and the running dropgates. */
export const workTables = `
CREATE TABLE entries (
  number BIGINT_KEY,
  origin TEXT NOT NULL,
  state TEXT NOT NULL,
  status TEXT,
  process TEXT,
  rule TEXT,
  watch TEXT,
  path TEXT,
  search TEXT NOT NULL,
  size BIGINT,
  sha256 TEXT,
  partner TEXT,
  submitter TEXT NOT NULL,
  priority BIGINT NOT NULL,
  class BIGINT NOT NULL,
  lane TEXT,
  blocked BIGINT NOT NULL DEFAULT 0,
  waits_for TEXT,
  owner TEXT,
  generation BIGINT NOT NULL DEFAULT 0,
  request TEXT,
  attempts BIGINT NOT NULL DEFAULT 0,
  arrived_at BIGINT NOT NULL,
  started_at BIGINT,
  ended_at BIGINT,
  next_at BIGINT,
  code BIGINT,
  error TEXT,
  spec TEXT NOT NULL,
  cursor TEXT,
  steps TEXT,
  notes TEXT
);
CREATE INDEX entries_ready ON entries (lane, priority DESC, number) WHERE status = 'WA' AND blocked = 0;
CREATE INDEX entries_active ON entries (status, next_at) WHERE status IS NOT NULL;
CREATE INDEX entries_arrived ON entries (arrived_at);
CREATE INDEX entries_unusual ON entries (state) WHERE status IS NULL AND state <> 'succeeded';

CREATE TABLE claims (
  watch TEXT NOT NULL,
  path TEXT NOT NULL,
  stamp TEXT NOT NULL,
  identity TEXT NOT NULL,
  number BIGINT NOT NULL,
  outcome TEXT,
  sha256 TEXT,
  released_at BIGINT,
  PRIMARY KEY (watch, path, stamp)
) WITHOUT_ROWID;

CREATE TABLE turns (
  key BIGINT NOT NULL,
  number BIGINT NOT NULL,
  PRIMARY KEY (key, number)
) WITHOUT_ROWID;

CREATE TABLE texts (hash TEXT PRIMARY KEY, text TEXT NOT NULL);

CREATE TABLE once (key TEXT PRIMARY KEY, number BIGINT NOT NULL, time BIGINT NOT NULL);

CREATE TABLE marks (key TEXT PRIMARY KEY, value TEXT NOT NULL);

CREATE TABLE counters (name TEXT PRIMARY KEY, value BIGINT NOT NULL);

CREATE TABLE hours (
  hour BIGINT PRIMARY KEY,
  arrivals BIGINT NOT NULL,
  deliveries BIGINT NOT NULL,
  failures BIGINT NOT NULL,
  bytes BIGINT NOT NULL
);

CREATE TABLE members (
  id TEXT PRIMARY KEY,
  role TEXT NOT NULL,
  machine TEXT NOT NULL,
  pid BIGINT NOT NULL,
  expires_at BIGINT NOT NULL,
  request TEXT,
  report TEXT NOT NULL
);
`;
