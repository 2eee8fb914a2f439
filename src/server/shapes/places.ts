import * as z from 'zod';

export const location = z.object({ partner: z.string().optional(), path: z.string() }).meta({ id: 'Location' });

export const fileVersion = z
  .object({
    size: z.int().min(0),
    mtime: z.string().max(200),
    ctime: z.string().max(500),
    identity: z.string().max(500),
  })
  .meta({ id: 'FileVersion' });

export const piece = z.object({ kind: z.enum(['text', 'data', 'path']), value: z.string() });

export const afterwards = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('keep') }),
  z.object({ kind: z.literal('delete') }),
  z.object({ kind: z.literal('move'), to: z.string(), keepMs: z.int().min(0).optional() }),
]);
