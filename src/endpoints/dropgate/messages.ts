import * as z from 'zod/mini';
import { Fault } from '../../base/fault.ts';

// Every frame is a type (1 byte), a call number (4), a length (4) and that many bytes. Call 0 is the greeting.
// The caller sends `call`; the receiver ends every call with one `result` or `fault`. Between the two, a file's
// bytes flow one way as `data` or `deflated`, as far as `credit` allows, and are closed by `end`.
// Unknown JSON keys are ignored, so a release can add some without a new version. Anything more is an ability:
// each side lists its own in the greeting, as `can`, and uses only those that the other has listed too.

export const PROTOCOL_VERSION = 1;
/** `find`: the call of that name, and an `effect` in the fault of a `publish`. `receipts`: that call. */
export const ABILITIES = ['find', 'receipts'] as const;
export type Ability = (typeof ABILITIES)[number];
export const DEFAULT_PORT = 7364;
/** AES-128 first: where hashing already fills the processor, it is the cheapest. */
export const CIPHERS = 'TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256';

export const Frame = {
  call: 1,
  result: 2,
  fault: 3,
  note: 4,
  data: 5,
  deflated: 6,
  end: 7,
  credit: 8,
  abort: 9,
  ping: 10,
} as const;

export const HEADER_BYTES = 9;
export const MOST_FRAME_BYTES = 1 << 20;
export const MOST_DATA_BYTES = 1 << 19;
/** A file up to this size follows the answer to `read` unasked, which saves a round trip. */
export const SMALL_BYTES = 1 << 16;
/** The least that a call weighs, and the most bytes that one may have under way. */
export const LEAST_WINDOW = 1 << 14;
export const MOST_WINDOW = 1 << 22;
/** What the calls on one connection may weigh together. */
export const CONNECTION_BUDGET = 1 << 25;
/** Reads are counted apart, so that open sources can never starve the writes that would drain them. */
export const MOST_READS = 1024;

export function windowFor(size: number | undefined): number {
  return size === undefined ? MOST_WINDOW : Math.min(Math.max(size + 4096, LEAST_WINDOW), MOST_WINDOW);
}

const between = (least: number, most: number) => z.int().check(z.gte(least), z.lte(most));
const text = (most: number) => z.string().check(z.maxLength(most));
const count = z.int().check(z.gte(0));
const milliseconds = z.number().check(z.gte(0));
const path = text(8192);
const key = text(1024);
const ifExists = z.enum(['replace', 'fail', 'rename', 'append']);
const command = z.object({ script: z.string(), argv: z.optional(z.array(z.string())), display: z.string() });
const version = z.object({ size: count, mtime: z.string(), ctime: z.string(), identity: z.string() });
const entry = { type: z.enum(['file', 'folder', 'other']), version };
const sha256 = z.string().check(z.regex(/^[0-9a-f]{64}$/));

/** The abilities that both sides have. Release 1 lists none. */
const can = z.pipe(
  z.optional(z.array(z.string())),
  z.transform((theirs): Ability[] => ABILITIES.filter((ability) => theirs?.includes(ability))),
);

export const helloShape = z.object({ versions: z.array(z.number()), timeoutMs: milliseconds, can });
export const welcomeShape = z.object({
  version: z.literal(PROTOCOL_VERSION),
  node: z.string(),
  allow: z.array(z.string()),
  maxSize: z.number(),
  can,
});
export const faultShape = z.object({
  kind: z.catch(
    z.enum(['unavailable', 'missing', 'exists', 'not-a-file', 'changed', 'refused', 'invalid']),
    'unavailable',
  ),
  message: z.string(),
  effect: z.catch(z.optional(z.enum(['none', 'void', 'unknown'])), 'unknown'),
});
export const foundShape = z.object({ finding: z.enum(['waiting', 'published', 'void', 'gone', 'elsewhere']) });
/** `sha256` and `size` cover the file from byte 0; `sent` is the hash of the part that a resumed read sent. */
export const endShape = z.object({ sha256, size: count, sent: z.optional(sha256) });
export const stagedShape = z.object({ path, detail: z.string() });
export const readNoteShape = z.object({ version });
export const stageNoteShape = z.object({ from: z.optional(count), checkpoint: z.optional(count) });
/** A listed name becomes part of a local path, so it must be no more than a name. */
export const entriesShape = z.array(
  z.object({ name: z.string().check(z.refine((name) => !/^\.{0,2}$|[/\0]/.test(name))), ...entry }),
);
export const statShape = z.object({ entry: z.optional(z.object({ name: z.string(), ...entry })) });
export const taskShape = z.object({
  code: z.int(),
  output: z.string(),
  ending: z.enum(['exited', 'timed-out', 'interrupted']),
});
export const retiredShape = z.discriminatedUnion('outcome', [
  z.object({ outcome: z.literal('done'), to: z.optional(path) }),
  z.object({ outcome: z.literal('missing') }),
  z.object({ outcome: z.literal('changed'), version }),
]);
export const receiptsShape = z.array(
  z.object({ state: z.enum(['awaited', 'accepted', 'rejected', 'unanswerable']), text: z.optional(z.string()) }),
);
export const submittedShape = z.object({ number: count });

const startTime = z.partial(
  z.object({
    day: z.union([between(0, 6), z.iso.date(), z.enum(['today', 'tomorrow', 'yesterday', 'daily'])]),
    time: between(0, 86_400),
  }),
);
const processOptions = z.partial(
  z.object({
    newname: text(256),
    snode: text(256),
    class: between(0, 999),
    priority: between(0, 15),
    hold: z.enum(['yes', 'no', 'call']),
    retain: z.enum(['yes', 'no', 'initial']),
    start: startTime,
    notify: z.array(z.string()),
    notifyOn: z.enum(['always', 'failure']),
    accounting: text(1024),
  }),
);

export const requestShape = z.discriminatedUnion('op', [
  z.object({ op: z.literal('probe') }),
  z.object({ op: z.literal('stat'), path }),
  z.object({ op: z.literal('list'), path }),
  z.object({ op: z.literal('read'), path, offset: count, compress: z.optional(between(-1, 9)) }),
  z.object({
    op: z.literal('stage'),
    path,
    token: key,
    ifExists,
    size: z.optional(count),
    mode: z.optional(count),
    resume: z.optional(count),
    checkpointEvery: count,
  }),
  z.object({ op: z.literal('publish'), path, token: key, ifExists, detail: z.unknown(), again: z.boolean() }),
  z.object({ op: z.literal('find'), path, token: key, ifExists, detail: z.unknown() }),
  z.object({ op: z.literal('receipts'), tokens: z.array(key).check(z.maxLength(1000)) }),
  z.object({ op: z.literal('discard'), path, token: key }),
  z.object({ op: z.literal('remove'), path }),
  z.object({ op: z.literal('move'), path, to: path }),
  z.object({ op: z.literal('retire'), path, version, token: key, to: z.optional(path) }),
  z.object({ op: z.literal('task'), command, key, again: z.boolean(), restart: z.boolean(), timeoutMs: milliseconds }),
  z.object({ op: z.literal('job'), command, key }),
  z.object({
    op: z.literal('submit'),
    file: path,
    symbols: z.record(text(256), z.string()),
    options: processOptions,
    key,
    depth: count,
  }),
]);

export type Request = z.infer<typeof requestShape>;
export type RequestFor<Op extends Request['op']> = Extract<Request, { op: Op }>;
export type Welcome = z.infer<typeof welcomeShape>;
export type End = z.infer<typeof endShape>;

/** What a call counts against its connection's budget. Both sides work it out alike. */
export function weightOf(request: Request, bytes: number): number {
  return Math.max(request.op === 'stage' ? windowFor(request.size) : LEAST_WINDOW, bytes);
}

export function protocolFault(what: string): Fault {
  return new Fault('unreachable', `the other side broke the protocol: ${what}`);
}

export function decode<Value>(shape: z.ZodMiniType<Value>, payload: Buffer): Value {
  let value: unknown;
  try {
    value = JSON.parse(payload.toString());
  } catch {
    throw protocolFault('a frame is not JSON');
  }
  const { data, error } = shape.safeParse(value);
  if (!error) return data;
  const place = error.issues[0]?.path.join('.').slice(0, 80);
  throw new Fault(
    'invalid',
    `A message between the nodes has a value for "${place}" that this release does not accept`,
  );
}
