/** JSON: where in custody the file is that a mail carries, or why it carries none. */
export const attachmentColumn = `
ALTER TABLE notifications ADD COLUMN attachment TEXT;
CREATE INDEX notifications_attached ON notifications (recipient, id) WHERE state = 'waiting' AND attachment IS NOT NULL;
`;
