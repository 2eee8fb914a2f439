import { Fault, isFault } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import {
  type Commands,
  type Endpoint,
  type Finding,
  type Json,
  type NodeAnswer,
  PublishFault,
  type Staged,
} from './endpoint.ts';
import { isRefusedLogin } from './refused-login.ts';

const RETURN_AFTER_MS = 60_000;

interface AtFallback {
  fallback: true;
  detail?: Json;
}

async function findAt(endpoint: Endpoint, staged: Staged): Promise<Finding | undefined> {
  try {
    return await endpoint.find(staged);
  } catch (error) {
    if (!isFault(error) || isRefusedLogin(error)) throw error;
    return undefined;
  }
}

/** One partner under two addresses. They need not lead to the same files. */
export function withFallback(main: Endpoint, spare: Endpoint, partner: string, log: Log): Endpoint {
  let spareUntil = 0;
  /** Tidying up at the address that is not in use is not worth a locked account. */
  let otherRefuses = false;

  /** `mayRepeat` says whether the failed call can still be made at the other address. */
  async function either<T>(call: (endpoint: Endpoint) => Promise<T>, mayRepeat = (): boolean => true): Promise<T> {
    const [first, second] = Date.now() < spareUntil ? [spare, main] : [main, spare];
    try {
      return await call(first);
    } catch (error) {
      if (!isFault(error, 'unreachable') || !mayRepeat()) throw error;
      try {
        await second.probe();
      } catch (other) {
        if (!isFault(other) || isRefusedLogin(other)) throw other;
        throw new Fault('unreachable', `${error.message}. ${other.message}`, { cause: error });
      }
      if (second === spare && Date.now() >= spareUntil) {
        log.warn({ partner }, `${error.message}. Its fallback address is used.`);
      }
      spareUntil = second === spare ? Date.now() + RETURN_AFTER_MS : 0;
      return call(second);
    }
  }

  /** For a call that must not be made at both addresses: it goes to the one that answers. */
  const answering = (): Promise<Endpoint> => either((endpoint) => endpoint.probe().then(() => endpoint));

  function homeOf(staged: Staged): { home: Endpoint; other: Endpoint; plain: Staged } {
    const marked = staged.detail as Partial<AtFallback> | undefined;
    if (!marked?.fallback) return { home: main, other: spare, plain: staged };
    return { home: spare, other: main, plain: { ...staged, detail: marked.detail } };
  }

  async function publish(staged: Staged, again: boolean): Promise<void> {
    const { home, other, plain } = homeOf(staged);
    try {
      await home.publish(plain, again);
    } catch (error) {
      if (!isFault(error, 'unreachable') || staged.ifExists === 'append') throw error;
      if ((await findAt(other, plain)) !== 'waiting') throw error;
      await other.publish(plain, true).catch((second: unknown) => {
        const unknown = second instanceof PublishFault ? second.effect === 'unknown' : isFault(second, 'unreachable');
        throw unknown ? new PublishFault('unknown', error) : error;
      });
    }
  }

  // Where a file was not staged, its absence tells nothing.
  async function find(staged: Staged): Promise<Finding> {
    const { home, other, plain } = homeOf(staged);
    try {
      return await home.find(plain);
    } catch (error) {
      if (!isFault(error, 'unreachable') || staged.ifExists === 'append') throw error;
      const there = await findAt(other, plain);
      if (there !== 'waiting' && there !== 'published') throw error;
      return there;
    }
  }

  // The two addresses may be two nodes, of which one has never seen the file.
  async function receipts(tokens: string[]): Promise<NodeAnswer[] | undefined> {
    const [first, second] = await Promise.allSettled([main, spare].map((endpoint) => endpoint.receipts?.(tokens)));
    const heard = [first, second].flatMap((result) => (result?.status === 'fulfilled' ? [result.value] : []));
    if (heard.length === 0) throw (first as PromiseRejectedResult).reason;
    if (heard.length === 2 && heard.every((answers) => answers === undefined)) return undefined;
    return tokens.map((_, index) => {
      const answers = heard.flatMap((each) => each?.[index] ?? []);
      const unknown = heard.length === 2 ? answers[0] : undefined;
      return answers.find(({ state }) => state !== 'unanswerable') ?? unknown ?? { state: 'awaited' };
    });
  }

  const commandsOf = async (): Promise<Required<Commands>> => (await answering()).commands as Required<Commands>;
  const commands: Commands = {
    runTask: async (request) => (await commandsOf()).runTask(request),
    runJob: async (command, key) => (await commandsOf()).runJob(command, key),
    submit: async (...request) => (await commandsOf()).submit(...request),
  };

  return {
    stat: (path) => either((endpoint) => endpoint.stat(path)),
    list: (folder) => either((endpoint) => endpoint.list(folder)),
    read: (path, options) => either((endpoint) => endpoint.read(path, options)),
    stage(request, content) {
      let untouched = true;
      const from = (offset: number): AsyncIterable<Buffer> => {
        untouched = false;
        return content.from(offset);
      };
      const stageAt = async (endpoint: Endpoint): Promise<Staged> => {
        // Some protocols take the content before they connect, and it can be taken only once.
        await endpoint.probe();
        const marked = (staged: Staged): Staged =>
          endpoint === main ? staged : { ...staged, detail: { fallback: true, detail: staged.detail } };
        const beforeLastByte = (upload: Staged): Promise<void> => request.beforeLastByte(marked(upload));
        return marked(await endpoint.stage({ ...request, beforeLastByte }, { from, digest: () => content.digest() }));
      };
      return either(stageAt, () => untouched);
    },
    publish,
    find,
    async discard(path, token, detail) {
      const marked = detail as Partial<AtFallback> | undefined;
      const discardAt = (endpoint: Endpoint): Promise<void> =>
        endpoint.discard(path, token, marked?.fallback ? marked.detail : detail);
      const reached = await either((endpoint) => discardAt(endpoint).then(() => endpoint));
      if (otherRefuses) return;
      await discardAt(reached === main ? spare : main).catch((error: unknown) => {
        if (!isFault(error)) throw error;
        otherRefuses = isRefusedLogin(error);
      });
    },
    remove: async (path) => (await answering()).remove(path),
    move: async (from, to) => (await answering()).move(from, to),
    probe: () => either((endpoint) => endpoint.probe()),
    close: async () => void (await Promise.all([main.close(), spare.close()])),
    ...(main.commands && { commands }),
    ...(main.receipts && { receipts }),
  };
}
