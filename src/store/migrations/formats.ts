import { accessTables } from './v1-access.ts';
import { eventTables } from './v1-events.ts';
import { sessionTables } from './v1-sessions.ts';
import { workTables } from './v1-work.ts';
import { attachmentColumn } from './v2-attachments.ts';
import { coreTables } from './v2-cores.ts';
import { feedTable } from './v2-feed.ts';
import { nonceColumn } from './v2-nonce.ts';
import { proofTables } from './v2-proof.ts';
import { receiptTables } from './v2-receipts.ts';
import { stepTables } from './v2-steps.ts';

// A store of format n has had the first n of these lists. A released one is never edited: add another.
// Moves and backups carry any table that has a primary key and only TEXT and BIGINT columns.

const format1 = [workTables, eventTables, accessTables, sessionTables];
const format2 = [nonceColumn, proofTables, attachmentColumn, receiptTables, stepTables, feedTable, coreTables];

export const formats = [format1, format2];
