import { Fault } from '../../base/fault.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import type { EndpointContext } from '../endpoint.ts';
import { connectToNode } from './connect.ts';
import { type Call, Connection } from './connection.ts';
import type { Ability, Request } from './messages.ts';
import { unlessAborted } from './when-aborted.ts';

interface Slot {
  opened: Promise<Connection>;
  connection?: Connection;
  largeFiles: number;
}

export interface CallOptions {
  signal?: AbortSignal;
  /** Later calls go to another connection meanwhile, if the limit allows one. */
  large?: boolean;
}

export interface Pool {
  /** `markLarge` is for a call that learns the size of its file only from the answer. */
  call<Result>(
    request: Request,
    options: CallOptions,
    use: (call: Call, markLarge: () => void) => Promise<Result>,
  ): Promise<Result>;
  /** Resolves once the partner has answered, to a call or to the greeting of a new connection. */
  probe(): Promise<void>;
  /** What this node and the partner can both do. */
  abilities(): Promise<Ability[]>;
  close(): Promise<void>;
}

/** Small files share one connection. More are opened, up to the partner's limit, while large files fill it. */
export function createPool(partner: PartnerSettings, context: EndpointContext): Pool {
  const slots = new Set<Slot>();
  const closing = new AbortController();

  function open(): Slot {
    const opened = connectToNode(partner, context, closing.signal).then(({ link, welcome }) => {
      slot.connection = new Connection(link, welcome.can, partner.name, () => slots.delete(slot));
      return slot.connection;
    });
    const slot: Slot = { opened, largeFiles: 0 };
    opened.catch(() => slots.delete(slot));
    slots.add(slot);
    return slot;
  }

  function choose(): Slot {
    closing.signal.throwIfAborted();
    let best: Slot | undefined;
    for (const slot of slots) if (!best || slot.largeFiles < best.largeFiles) best = slot;
    return best && (best.largeFiles === 0 || slots.size >= partner.connections) ? best : open();
  }

  return {
    async call(request, { signal, large }, use) {
      const slot = choose();
      if (large) slot.largeFiles++;
      const unmark = (): void => void slot.largeFiles--;
      try {
        const connection = slot.connection ?? (await unlessAborted(slot.opened, signal));
        return await connection.start(request, signal, (call) =>
          use(call, () => {
            slot.largeFiles++;
            call.answer.then(unmark, unmark);
          }),
        );
      } finally {
        if (large) unmark();
      }
    },
    async probe() {
      const { connection, opened } = choose();
      await (connection?.start({ op: 'probe' }, undefined, (call) => call.answer) ?? opened);
    },
    abilities: async () => (await choose().opened).can,
    async close() {
      closing.abort(new Fault('unreachable', `The connection to ${partner.name} was closed`));
      await Promise.allSettled([...slots].map(async (slot) => (await slot.opened).close()));
    },
  };
}
