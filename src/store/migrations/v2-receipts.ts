/** Answers that are awaited or owed, and the answer files that have come. */
export const receiptTables = `
CREATE TABLE receipts (
  number BIGINT NOT NULL,
  target TEXT NOT NULL,
  kind TEXT NOT NULL,
  state TEXT NOT NULL,
  place TEXT NOT NULL,
  name TEXT NOT NULL,
  token TEXT,
  files TEXT,
  accepting TEXT,
  rejecting TEXT,
  submitter TEXT NOT NULL,
  started_at BIGINT NOT NULL,
  since BIGINT NOT NULL,
  due_at BIGINT,
  checked BIGINT NOT NULL,
  answer BIGINT,
  answered_at BIGINT,
  text TEXT,
  PRIMARY KEY (number, target)
);
CREATE INDEX receipts_open ON receipts (kind, place) WHERE state <> 'accepted' AND state <> 'rejected';
CREATE INDEX receipts_due ON receipts (due_at) WHERE state = 'awaited';
CREATE INDEX receipts_accepting ON receipts (accepting);
CREATE INDEX receipts_rejecting ON receipts (rejecting);
CREATE INDEX receipts_unchecked ON receipts (number) WHERE checked = 0;
CREATE INDEX receipts_token ON receipts (token);

CREATE TABLE answers (
  number BIGINT PRIMARY KEY,
  watch TEXT NOT NULL,
  path TEXT NOT NULL,
  contents TEXT NOT NULL,
  only_for TEXT,
  time BIGINT NOT NULL,
  state TEXT NOT NULL
);
CREATE INDEX answers_time ON answers (time);
CREATE INDEX answers_open ON answers (state) WHERE state <> 'settled';

ALTER TABLE entries ADD COLUMN receipt TEXT;
`;
