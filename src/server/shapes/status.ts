import * as z from 'zod';
import { progress, queueName, time } from './records.ts';

const waitingFile = z.object({
  path: z.string(),
  size: z.number(),
  since: time,
  waitsFor: z.enum(['settle', 'writer', 'marker', 'content', 'gatekeeper', 'access']),
  detail: z.string(),
});

const watchStatus = z.object({
  name: z.string(),
  path: z.string(),
  state: z.enum(['watching', 'scanning', 'unavailable']),
  problem: z.string().optional(),
  writerCheck: z.object({ works: z.boolean(), reason: z.string().optional(), otherwise: z.string().optional() }),
  lastScanAt: time.optional(),
  waitingCount: z.int(),
  waiting: z.array(waitingFile).max(1000),
});

const partnerStatus = z
  .object({
    name: z.string(),
    url: z.string(),
    state: z.enum(['unknown', 'up', 'down', 'paused']),
    since: time.optional(),
    problem: z.string().optional(),
  })
  .meta({ id: 'PartnerStatus' });

const expectStatus = z
  .object({
    name: z.string(),
    watch: z.string(),
    file: z.string(),
    state: z.enum(['arrived', 'due', 'late']),
    dueAt: time,
  })
  .meta({ id: 'ExpectStatus' });

export const memberReport = z.object({
  id: z.string().max(500),
  node: z.string().max(500),
  host: z.string().max(500),
  pid: z.int(),
  version: z.string().max(100),
  startedAt: time,
  role: z.enum(['gatekeeper', 'standby', 'core', 'agent']),
  serving: z.string().optional(),
  problems: z.array(z.string()),
  watches: z.array(watchStatus),
  partners: z.array(partnerStatus),
  expects: z.array(expectStatus),
  progress: z.array(progress),
});

const counts = z.object({ arrivals: z.int(), deliveries: z.int(), failures: z.int(), bytes: z.number() });

export const status = z
  .object({
    node: z.string(),
    store: z.enum(['sqlite', 'postgres']),
    members: z.array(memberReport),
    watches: z.array(z.object({ name: z.string(), path: z.string() })),
    partners: z.array(partnerStatus),
    expects: z.array(expectStatus),
    queue: z.record(queueName, z.int()),
    heldInError: z.int(),
    oldestWaitingAt: time.optional(),
    totals: counts,
    hours: z.array(counts.extend({ time })).describe('The last 24 hours, oldest first'),
    notifications: z.object({ waiting: z.int(), failed: z.int() }),
    testMode: z.string().optional().describe('While it is on: what it lets run'),
    receipts: z.object({ awaited: z.int(), missing: z.int(), rejected: z.int(), oldestAwaitedAt: time.optional() }),
    attention: z.array(z.string()).describe('What needs a person; empty when all is well'),
  })
  .meta({ id: 'Status' });
