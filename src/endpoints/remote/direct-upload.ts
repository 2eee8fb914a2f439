import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { type Content, type Finding, type Json, PublishFault, type Staged, type StageRequest } from '../endpoint.ts';
import { type FileServer, ServerRefusal, unlessRefused } from './file-server.ts';
import { started } from './waiting.ts';

// An upload under its final name is itself the delivery. It is never resumed, and from its last byte on it is sent
// again only if it can be shown to have failed.

export type DirectDetail = {
  /** The path that was chosen. */
  direct: string;
  place: string;
  size?: number | undefined;
  /** Its last byte may have left. */
  closing?: true;
};

export function directDetail(detail: Json | undefined): DirectDetail | undefined {
  return (detail as Partial<DirectDetail> | undefined)?.direct === undefined ? undefined : (detail as DirectDetail);
}

/** `request.path` is the final one. */
export async function uploadDirectly(server: FileServer, request: StageRequest, content: Content): Promise<Staged> {
  const { path, token, ifExists, mode, signal } = request;
  const target = server.locate(path);
  const detail = { direct: path, place: server.place, size: request.size };
  const staged = (): Staged => ({
    path,
    token,
    ifExists,
    detail: { ...detail, size: content.digest().size, closing: true },
  });
  let state = 'unopened' as 'unopened' | 'open' | 'closing';
  let announced: Promise<void> | undefined;
  let takenBack: Promise<boolean> | undefined;
  const announce = (): Promise<void> => (announced ??= request.beforeLastByte(staged()));
  const takeBack = (): Promise<boolean> => (takenBack ??= server.remove(target).catch(() => false));

  // A small source that fails does so before the server has seen anything.
  const { chunks, isEmpty, end } = await started(content.from(0));
  try {
    // An empty file is whole as soon as it is opened.
    if (isEmpty) await announce();
    await server.write(target, {
      offset: 0,
      chunks,
      mode,
      signal,
      checkpointEvery: 0,
      onCheckpoint: async () => {},
      async onOpened() {
        state = isEmpty ? 'closing' : 'open';
        if (!isEmpty) await request.onCheckpoint({ offset: 0, detail });
      },
      direct: {
        takeBack,
        async beforeLastByte() {
          await announce();
          state = 'closing';
        },
      },
    });
    if (await isShort(server, target, content.digest().size).catch(() => false)) {
      throw new ServerRefusal(
        'unavailable',
        `Cannot write ${printable(target)} at ${server.who}: it holds only a part`,
      );
    }
    return staged();
  } catch (error) {
    const isRefusal = error instanceof ServerRefusal;
    if (state === 'open' || (state === 'closing' && isRefusal)) await takeBack();
    if (!isFault(error)) throw error;
    // 'missing' would be taken to be about the source.
    const fault = isRefusal && error.kind === 'missing' ? new Fault('unavailable', error.message) : error;
    if (!announced) throw fault;
    const mayBeWhole = state === 'closing' || (isEmpty && !isRefusal);
    if (!mayBeWhole || (await takenBack)) throw new PublishFault('void', fault);
    throw new PublishFault(
      'unknown',
      new Fault(fault.kind === 'unreachable' ? fault.kind : 'unavailable', fault.message),
    );
  } finally {
    end();
  }
}

/** A whole file proves nothing, since the server may wait for a close that never came. */
export async function findDirect(server: FileServer, { direct, place, size }: DirectDetail): Promise<Finding> {
  if (place !== server.place) return 'elsewhere';
  return (await isShort(server, server.locate(direct), size ?? 0)) ? 'void' : 'gone';
}

/** Removes the part that a cut upload left under the final name, and never a file that may be whole. */
export async function discardDirect(server: FileServer, { direct, place, size, closing }: DirectDetail): Promise<void> {
  if (place !== server.place) return;
  const target = server.locate(direct);
  const shown = (await server.stat(target).catch(unlessRefused))?.version.size;
  if (shown === undefined || shown >= (size ?? Number.POSITIVE_INFINITY) || (closing && shown === 0)) return;
  await server.remove(target).catch(unlessRefused);
}

/** A size of 0 may mean that the server tells none. */
async function isShort(server: FileServer, target: string, size: number): Promise<boolean> {
  const shown = (await server.stat(target).catch(unlessRefused))?.version.size ?? 0;
  return shown > 0 && shown < size;
}

/** The same bytes, of which the last leaves only after `beforeLastByte`. */
export async function* holdingLastByte(
  chunks: AsyncIterable<Buffer>,
  beforeLastByte: () => Promise<void>,
): AsyncGenerator<Buffer> {
  let held: Buffer | undefined;
  for await (const chunk of chunks) {
    if (chunk.length === 0) continue;
    if (held) yield held;
    held = chunk;
  }
  if (held && held.length > 1) yield held.subarray(0, -1);
  await beforeLastByte();
  if (held) yield held.subarray(-1);
}
