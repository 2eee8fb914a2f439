import { Fault } from '../../base/fault.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import type { Symbols } from '../../model/work.ts';
import { createLimiter } from '../bandwidth.ts';
import type { Commands, Endpoint, EndpointContext, Entry } from '../endpoint.ts';
import { answerUnlessAborted } from './connection.ts';
import { download } from './download.ts';
import type { Pace } from './flow.ts';
import {
  decode,
  entriesShape,
  type Request,
  receiptsShape,
  retiredShape,
  statShape,
  submittedShape,
  taskShape,
} from './messages.ts';
import { createPool, type Pool } from './pool.ts';
import { publishingOver } from './publishing.ts';
import { upload } from './upload.ts';

const MOST_ENTRIES = 2_000_000;
/** A cancelled task is asked to end before it is killed, which takes a few seconds. */
const CANCEL_GRACE_MS = 15_000;

/** Another dropgate. Its paths start at the root that it gives this node. */
export function dropgateEndpoint(partner: PartnerSettings, context: EndpointContext): Endpoint {
  const pool = createPool(partner, context);
  const usualLevel = partner.compress ? 1 : undefined;
  const paceFor = partner.bandwidth ? sharedPace(partner.bandwidth) : undefined;
  const tell = async (request: Request): Promise<void> => void (await ask(pool, request));

  return {
    stat: async (path) => decode(statShape, await ask(pool, { op: 'stat', path })).entry,
    list: (path) =>
      pool.call({ op: 'list', path }, {}, async (call) => {
        const entries: Entry[] = [];
        call.onFrame = (_type, payload) => {
          if (entries.length <= MOST_ENTRIES) entries.push(...decode(entriesShape, payload));
        };
        await call.answer;
        if (entries.length <= MOST_ENTRIES) return entries;
        throw new Fault('invalid', `Cannot list ${partner.name}:${path}: it has over ${MOST_ENTRIES} entries`);
      }),
    read: (path, options) =>
      download(
        pool,
        partner.name,
        path,
        { ...options, compress: options.compress ?? usualLevel },
        paceFor?.(options.signal),
      ),
    stage: (request, content) =>
      upload(
        pool,
        usualLevel ? { ...request, compress: request.compress ?? usualLevel } : request,
        content,
        paceFor?.(request.signal),
      ),
    ...publishingOver(pool),
    discard: (path, token) => tell({ op: 'discard', path, token }),
    remove: (path) => tell({ op: 'remove', path }),
    move: (path, to) => tell({ op: 'move', path, to }),
    retire: async ({ path, version, token, to }) =>
      decode(retiredShape, await ask(pool, { op: 'retire', path, version, token, to })),
    async receipts(tokens) {
      if (!(await pool.abilities()).includes('receipts')) return undefined;
      return decode(receiptsShape, await ask(pool, { op: 'receipts', tokens }));
    },
    probe: () => pool.probe(),
    close: () => pool.close(),
    commands: commandsOver(pool),
  };
}

function sharedPace(bytesPerSecond: number): (signal: AbortSignal) => Pace {
  const limiter = createLimiter(bytesPerSecond);
  async function* only(payload: Buffer): AsyncGenerator<Buffer> {
    yield payload;
  }
  return (signal) => ({
    burst: Math.max(1024, Math.floor(bytesPerSecond / 10)),
    async pay(payload) {
      for await (const _paid of limiter.throttle(only(payload), signal));
    },
  });
}

function ask(pool: Pool, request: Request): Promise<Buffer> {
  return pool.call(request, {}, (call) => call.answer);
}

function commandsOver(pool: Pool): Commands {
  return {
    runTask: ({ command, key, again, restart, timeoutMs, signal }) =>
      pool.call({ op: 'task', command, key, again, restart, timeoutMs }, { signal }, async (call) =>
        decode(taskShape, await answerUnlessAborted(call, signal, CANCEL_GRACE_MS)),
      ),
    runJob: async (command, key) => void (await ask(pool, { op: 'job', command, key })),
    async submit(file, symbols, options, key, depth) {
      const answer = await ask(pool, { op: 'submit', file, symbols: plainValues(symbols), options, key, depth });
      return decode(submittedShape, answer).number;
    },
  };
}

/** Over there every value is data, whoever wrote it here. */
function plainValues(symbols: Symbols): Record<string, string> {
  return Object.fromEntries(
    Object.entries(symbols).map(([name, pieces]) => [name, pieces.map((piece) => piece.value).join('')]),
  );
}
