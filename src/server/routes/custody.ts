import { basename } from 'node:path';
import { Readable } from 'node:stream';
import * as z from 'zod';
import { Fault } from '../../base/fault.ts';
import { custodyReasons } from '../../model/custody.ts';
import { readKept } from '../../operations/custody.ts';
import { paged, whole } from '../shapes/queries.ts';
import { pageOf, time } from '../shapes/records.ts';
import type { Handlers } from './handler.ts';

const custodyRecord = z
  .object({
    number: z.int().describe('The Process that it belongs to'),
    source: z.string(),
    size: z.int(),
    sha256: z.string(),
    reason: z.enum(custodyReasons),
    since: time,
    until: time.optional().describe('Without it, it stays for as long as its Process may need it'),
    path: z.string(),
    host: z.string().optional(),
  })
  .meta({ id: 'CustodyRecord' });

export const custodyHandlers: Handlers<'custody' | 'custodyFile'> = {
  custody: {
    summary: 'The files of which dropgate keeps a copy of its own',
    input: z.strictObject({ ...paged, number: whole.optional() }),
    output: pageOf(custodyRecord),
    run: (query, { operations }) => operations.custody(query),
  },
  custodyFile: {
    summary: 'The bytes of a file in custody',
    input: z.strictObject({ number: whole, sha256: z.string().optional().describe('Where the Process has several') }),
    output: 'application/octet-stream',
    async run({ number, sha256 }, { operations, reply }) {
      const { items } = await operations.custody({ number, limit: 1000 });
      const record = items.find((item) => (sha256 ?? item.sha256) === item.sha256);
      if (!record) throw new Fault('missing', `Process ${number} has no such file in custody.`);
      const chunks = await readKept(record);
      const name = encodeURIComponent(basename(record.path)).replace(/['()*]/g, '_');
      reply.type('application/octet-stream').header('content-disposition', `attachment; filename*=UTF-8''${name}`);
      return Readable.from(chunks, { objectMode: false });
    },
  },
};
