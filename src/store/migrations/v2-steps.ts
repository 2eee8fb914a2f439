/** The bytes that rules with `unique` have taken, and the archived files that `keep` is to remove. */
export const stepTables = `
CREATE TABLE unique_files (
  rule TEXT NOT NULL,
  sha256 TEXT NOT NULL,
  number BIGINT NOT NULL,
  delivered BIGINT NOT NULL,
  PRIMARY KEY (rule, sha256)
) WITHOUT_ROWID;

CREATE TABLE archived (
  partner TEXT NOT NULL,
  path TEXT NOT NULL,
  number BIGINT NOT NULL,
  version TEXT NOT NULL,
  sha256 TEXT,
  due_at BIGINT NOT NULL,
  tries BIGINT NOT NULL,
  PRIMARY KEY (partner, path)
);
CREATE INDEX archived_due ON archived (due_at);
`;
