import { createHash } from 'node:crypto';
import { Fault } from '../../base/fault.ts';
import type { FileVersion } from '../../model/work.ts';
import type { ReadOptions, Source } from '../endpoint.ts';
import { Inflow, type Pace } from './flow.ts';
import { decode, type End, Frame, protocolFault, readNoteShape, SMALL_BYTES, windowFor } from './messages.ts';
import type { Pool } from './pool.ts';
import { whenAborted } from './when-aborted.ts';

export function download(
  pool: Pool,
  partner: string,
  path: string,
  options: ReadOptions,
  pace?: Pace,
): Promise<Source> {
  const { offset = 0, compress, signal } = options;
  return pool.call({ op: 'read', path, offset, compress }, { signal }, async (call, markLarge) => {
    const { link, id } = call;
    const flow = new Inflow(link, id);
    flow.pace = pace;
    let small = false;
    let over = false;

    function leave(frame: number): void {
      if (!over) link.send(frame, id);
      over = true;
      flow.close();
      forget();
    }

    let fail!: (reason: unknown) => void;
    const opened = new Promise<FileVersion>((resolve, reject) => {
      fail = (reason) => {
        flow.fail(reason);
        reject(reason);
        leave(Frame.abort);
      };
      call.onFrame = (type, payload) => {
        if (type !== Frame.note) return flow.accept(type, payload);
        const { version } = decode(readNoteShape, payload);
        small = version.size - offset <= SMALL_BYTES;
        if (small) flow.open(windowFor(version.size - offset), false);
        else markLarge();
        resolve(version);
      };
    });
    const forget = whenAborted(signal, () => fail(signal.reason));
    call.answer.then(() => fail(protocolFault('a file ended early')), fail);

    async function* chunks(): AsyncGenerator<Buffer> {
      // Asked for only now, so that a source which is open but not read holds no memory.
      if (!small) flow.open(windowFor(pace && 4 * pace.burst), true);
      const hash = createHash('sha256');
      for (let chunk = await flow.next(); chunk; chunk = await flow.next()) {
        signal.throwIfAborted();
        hash.update(chunk);
        yield chunk;
      }
      const { sha256, sent = sha256 } = flow.end as End;
      if (hash.digest('hex') !== sent) {
        throw new Fault('unavailable', `${partner}:${path} was damaged on its way: the SHA-256 differs from theirs`);
      }
      leave(Frame.end);
    }

    return {
      version: await opened,
      chunks: chunks(),
      digest: () => ({ sha256: (flow.end as End).sha256, size: (flow.end as End).size }),
      close: async () => fail(new Fault('unavailable', `${partner}:${path} was closed while it was read`)),
    };
  });
}
