import * as z from 'zod';
import { afterwards, fileVersion, location, piece } from './places.ts';

// Strict, unlike the rest of what agents send: a step that an older core left out could be the one that encrypts.

const conversion = z.strictObject({
  datatype: z.enum(['text', 'binary', 'vb']).optional(),
  stripBlanks: z.boolean().optional(),
  lineEnd: z.enum(['lf', 'crlf', 'nl']).optional(),
  recordLength: z.int().min(1).max(1_048_576).optional(),
  xlate: z.boolean().optional(),
  xlateTable: z.string().optional(),
  codepage: z.array(z.string()).min(1).max(2).optional(),
});

const secretKey = z.strictObject({ file: z.string(), passphrase: z.string().optional().describe('A reference') });
const limits = z.strictObject({ maxSize: z.number(), maxRatio: z.number(), maxMembers: z.int().max(100_000) });

const transform = z.union([
  z.strictObject({ kind: z.enum(['gzip', 'zip']) }),
  z.strictObject({ kind: z.enum(['gunzip', 'unzip']), limits }),
  z.strictObject({
    kind: z.literal('encrypt'),
    to: z.array(z.string()).min(1),
    sign: secretKey.optional(),
    armor: z.boolean().optional(),
    compress: z.boolean().optional(),
  }),
  z.strictObject({ kind: z.literal('decrypt'), key: secretKey, from: z.array(z.string()).min(1).optional() }),
  z.strictObject({ kind: z.literal('convert'), from: conversion, to: conversion }),
]);

const minutes = z.int().min(0).max(1440);
const name = z.string().regex(/^(?!\.{1,2}$)[^/\0]+$/);
const pattern = z.string().max(16_384).optional();

const companion = z.strictObject({
  name,
  version: fileVersion,
  marker: z.string().optional(),
  targets: z.array(location),
  onSuccess: afterwards.optional(),
  onFailure: afterwards.optional(),
});

export const steps = z
  .strictObject({
    hours: z
      .strictObject({
        days: z.array(z.int().min(0).max(6)).min(1),
        from: minutes,
        to: minutes,
        timezone: z.string().optional(),
        except: z.array(z.tuple([z.string(), z.string()])).optional(),
      })
      .optional(),
    companions: z.array(companion).optional(),
    verify: z
      .strictObject({
        header: pattern,
        trailer: pattern,
        recordLength: z.int().min(1).max(1_048_576).optional(),
        checksum: name.optional(),
        unique: z.boolean().optional(),
      })
      .optional(),
    run: z.array(piece).optional(),
    transform: z.array(transform).optional(),
    trigger: z.strictObject({ name, contents: z.enum(['empty', 'sha256']) }).optional(),
  })
  .meta({ id: 'Steps' });
