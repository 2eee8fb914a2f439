/** The files in custody, and which entry last wrote each target. */
export const proofTables = `
CREATE TABLE custody (
  file TEXT NOT NULL,
  host TEXT NOT NULL,
  number BIGINT NOT NULL,
  part TEXT NOT NULL,
  state TEXT NOT NULL,
  reason TEXT NOT NULL,
  source TEXT NOT NULL,
  size BIGINT NOT NULL,
  sha256 TEXT,
  version TEXT,
  resume TEXT,
  since BIGINT NOT NULL,
  expires_at BIGINT,
  PRIMARY KEY (file, host)
);
CREATE INDEX custody_entry ON custody (number, part);

CREATE TABLE targets (
  target TEXT NOT NULL,
  spelling BIGINT NOT NULL DEFAULT 0,
  number BIGINT NOT NULL,
  PRIMARY KEY (target, spelling)
) WITHOUT_ROWID;

ALTER TABLE entries ADD COLUMN kept BIGINT NOT NULL DEFAULT 0;
CREATE INDEX entries_unkept ON entries (number)
  WHERE kept = 0 AND origin = 'file' AND status <> 'EX' AND (blocked = 1 OR status <> 'WA');
`;
