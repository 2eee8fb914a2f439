/** What lets several cores work side by side. None of it is moved or backed up. */
export const coreTables = `
POSTGRES_ONLY CREATE UNLOGGED TABLE locks (key BIGINT PRIMARY KEY);

POSTGRES_ONLY CREATE SEQUENCE entry_numbers;
POSTGRES_ONLY SELECT setval('entry_numbers', value) FROM counters WHERE name = 'entries' AND value > 0;

POSTGRES_ONLY CREATE UNLOGGED TABLE watch_offers (member TEXT PRIMARY KEY, watches TEXT NOT NULL, expires_at BIGINT NOT NULL);
POSTGRES_ONLY CREATE UNLOGGED TABLE watch_leases (watch TEXT PRIMARY KEY, member TEXT NOT NULL);

POSTGRES_ONLY CREATE UNLOGGED TABLE busy_cores (member TEXT PRIMARY KEY, lane TEXT NOT NULL, expires_at BIGINT NOT NULL);

POSTGRES_ONLY CREATE INDEX entries_requested ON entries (owner) WHERE request IS NOT NULL;
`;
