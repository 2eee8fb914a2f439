/** Statistics records in the order in which they are handed to programs that follow them. */
export const feedTable = `
CREATE TABLE feed (position BIGINT PRIMARY KEY, key TEXT NOT NULL, time BIGINT NOT NULL, record TEXT NOT NULL);
CREATE UNIQUE INDEX feed_key ON feed (key);
`;
