/** Events, and the notifications that wait to go out. */
export const eventTables = `
CREATE TABLE events (
  id SERIAL_KEY,
  key TEXT UNIQUE,
  time BIGINT NOT NULL,
  title TEXT NOT NULL,
  contents TEXT NOT NULL,
  fields TEXT NOT NULL,
  source TEXT NOT NULL,
  fault BIGINT NOT NULL,
  final BIGINT NOT NULL,
  handled_at BIGINT,
  rule TEXT,
  number BIGINT
);
CREATE INDEX events_new ON events (id) WHERE handled_at IS NULL;
CREATE INDEX events_time ON events (time);

CREATE TABLE notifications (
  id SERIAL_KEY,
  recipient TEXT NOT NULL,
  time BIGINT NOT NULL,
  title TEXT NOT NULL,
  subject TEXT NOT NULL,
  body TEXT NOT NULL,
  fields TEXT NOT NULL,
  fault BIGINT NOT NULL,
  event BIGINT,
  number BIGINT,
  state TEXT NOT NULL DEFAULT 'waiting',
  attempts BIGINT NOT NULL DEFAULT 0,
  next_at BIGINT,
  sent_at BIGINT,
  error TEXT,
  message TEXT
);
CREATE INDEX notifications_waiting ON notifications (recipient, id) WHERE state = 'waiting';
CREATE INDEX notifications_message ON notifications (message, id) WHERE state = 'waiting';
CREATE INDEX notifications_time ON notifications (time);
CREATE INDEX notifications_event ON notifications (event) WHERE event IS NOT NULL;
CREATE INDEX notifications_number ON notifications (number) WHERE number IS NOT NULL;
`;
