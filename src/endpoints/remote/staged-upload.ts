import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { Content, Json, Staged, StageRequest } from '../endpoint.ts';
import { advice, advised } from './advice.ts';
import { type FileServer, ServerRefusal, unlessRefused } from './file-server.ts';
import { hashOf } from './reading.ts';
import { holdsSamples, type Sample, Sampler, within } from './samples.ts';
import { lacksToken, type Naming, placesOf } from './temporary-name.ts';

const LEAST_CHECKPOINT = 1024 * 1024;
const MOST_ATTEMPTS = 100;

/** What a checkpoint and a staged file keep. Those of the first release have none of it. */
export type StagedDetail = Naming & {
  place?: string;
  samples?: Sample[];
  /** As the server reported it. */
  size?: number;
  sha256?: string;
  /** It was not there after its close. */
  vanished?: boolean;
};

export function stagedDetail(detail: Json | undefined): StagedDetail {
  return (detail ?? {}) as StagedDetail;
}

interface Start {
  naming: Naming;
  offset: number;
  samples: Sample[];
}

interface Written {
  staged: string;
  naming: Naming;
  sampler: Sampler;
  how: 'whole' | 'in-parts' | 'resumed';
}

/** Writes files under temporary names. */
export class StagedUploads {
  readonly #server: FileServer;
  /** The token that uses each shared name. */
  readonly #users = new Map<string, string>();
  /** The server has spoilt or refused a resumed upload. */
  #startsOver = false;

  constructor(server: FileServer) {
    this.#server = server;
  }

  /** Whether another upload of this endpoint is under way, or waits, under this name. */
  isAnothers(path: string, token: string): boolean {
    return (this.#users.get(path) ?? token) !== token;
  }

  release(path: string, token: string): void {
    if (this.#users.get(path) === token) this.#users.delete(path);
  }

  /** `request.path` is the final one. */
  async stage(request: StageRequest, content: Content): Promise<Staged> {
    const server = this.#server;
    const target = server.locate(request.path);
    const written = await this.#write(request, content, target, await this.#start(request, target));
    const facts = await this.#check(written, target, content);
    const { path, token, ifExists } = request;
    return { path, token, ifExists, detail: { place: server.place, ...written.naming, ...facts } };
  }

  async #start(request: StageRequest, target: string): Promise<Start> {
    const server = this.#server;
    const { resume, token } = request;
    if (!resume) return this.#fresh(request, target);
    const { pattern, shared, attempt, samples = [] } = stagedDetail(resume.detail);
    const naming = { pattern, shared, attempt };
    const { staged } = placesOf(target, token, naming);
    if (this.isAnothers(staged, token)) return this.#fresh(request, target);
    if (shared) this.#users.set(staged, token);
    const found = await server.stat(staged).catch(unlessRefused);
    const offset = server.resumeOffset(resume.offset, found?.version.size ?? 0);
    const isSound = offset > 0 && !this.#startsOver && (await holdsSamples(server, staged, within(samples, offset)));
    return isSound ? { naming, offset, samples } : this.#startOver(request, target, naming);
  }

  /** A name without a token is used only while it is free. */
  async #fresh({ token, onCheckpoint }: StageRequest, target: string): Promise<Start> {
    const pattern = this.#server.settings.temporaryName;
    const own = { naming: { pattern }, offset: 0, samples: [] };
    const naming = { pattern, shared: true };
    const { staged } = placesOf(target, token, naming);
    if (!lacksToken(pattern) || this.isAnothers(staged, token) || Buffer.byteLength(staged.replace(/.*\//s, '')) > 255)
      return own;
    this.#users.set(staged, token);
    if (await this.#server.stat(staged).catch(unlessRefused)) {
      this.release(staged, token);
      return own;
    }
    // Only this record tells a later discard that the file under that name is ours.
    await onCheckpoint({ offset: 0, detail: naming });
    return { ...own, naming };
  }

  /** Many servers let no file be opened for writing twice, so the old one goes, or else keeps its name. */
  async #startOver(request: StageRequest, target: string, earlier: Naming): Promise<Start> {
    const pattern = this.#server.settings.temporaryName;
    let naming = earlier;
    for (let attempt = (earlier.attempt ?? 0) + 1; attempt <= MOST_ATTEMPTS; attempt++) {
      const { staged } = placesOf(target, request.token, naming);
      const removed = await this.#server.remove(staged).catch(unlessRefused);
      this.release(staged, request.token);
      if (removed !== undefined || !(await this.#server.stat(staged).catch(unlessRefused))) break;
      naming = { pattern, attempt };
    }
    if (!naming.attempt) return this.#fresh(request, target);
    await request.onCheckpoint({ offset: 0, detail: naming });
    return { naming, offset: 0, samples: [] };
  }

  async #write(request: StageRequest, content: Content, target: string, start: Start): Promise<Written> {
    const { token, size, mode, signal } = request;
    const { naming, offset } = start;
    const { staged } = placesOf(target, token, naming);
    const sampler = new Sampler(start.samples, offset);
    let [isRead, isOpened] = [false, false];
    async function* chunks(): AsyncGenerator<Buffer> {
      isRead = true;
      yield* sampler.watch(content.from(offset));
    }
    signal.throwIfAborted();
    try {
      const how = await this.#server.write(staged, {
        offset,
        size,
        mode,
        signal,
        chunks: chunks(),
        checkpointEvery: checkpointInterval(request),
        onCheckpoint: (at) => request.onCheckpoint({ offset: at, detail: { ...naming, samples: sampler.before(at) } }),
        async onOpened() {
          isOpened = true;
        },
      });
      return { staged, naming, sampler, how: offset > 0 ? 'resumed' : how };
    } catch (error) {
      if (!(error instanceof ServerRefusal)) throw error;
      if (offset > 0 && !isRead)
        return this.#write(request, content, target, await this.#startOver(request, target, naming));
      // The operator knows the file by its own name. And 'missing' would be taken to be about the source.
      const message = error.message.replace(printable(staged), () => printable(target));
      const isFinal = offset === 0 && error.kind !== 'missing';
      const fault = new Fault(isFinal ? error.kind : 'unavailable', message, { cause: error });
      if (offset > 0) this.#startsOver = true;
      if (isOpened || offset > 0) throw fault;
      throw advised(fault, /^[^.]/.test(naming.pattern ?? '.') ? advice.temporaryName : advice.hiddenName);
    }
  }

  async #check({ staged, naming, sampler, how }: Written, target: string, content: Content): Promise<StagedDetail> {
    const server = this.#server;
    const { size, sha256 } = content.digest();
    const failed = (cause: string): string => `Cannot write ${printable(target)} at ${server.who}: ${cause}`;
    const found = await server.stat(staged).catch(unlessRefused);
    if (!found) {
      // Unless it can be taken back, the server may have it, and it must not be sent again.
      if (!(await server.remove(staged).catch(unlessRefused))) return { vanished: true };
      throw new Fault('refused', failed(`the server does not show what it was sent. ${advice.stat}`));
    }
    const shown = found.version.size;
    // A size of 0 may mean that the server tells none, or that it has taken the content and left the name.
    if (shown === 0 && size > 0 && ((await hashOf(server, staged, size)) ?? sha256) !== sha256) {
      return { vanished: true };
    }
    let problem: Fault | undefined;
    if (shown > size && how !== 'resumed') {
      problem = new Fault('refused', failed(`it holds ${shown} bytes for ${size}. ${advice.converted}`));
    } else if (shown > 0 && shown !== size) {
      problem = new Fault('unavailable', failed(`it holds ${shown} of ${size} bytes. ${advice.converted}`));
    } else if (how === 'resumed' && !(await holdsSamples(server, staged, sampler.before(size)))) {
      this.#startsOver = true;
      problem = new Fault('unavailable', failed('the server lost the start of the file when the upload went on'));
    } else if (how === 'in-parts' && !(await holdsSamples(server, staged, sampler.before(size)))) {
      problem = new Fault('refused', failed(`its parts could not be read back as they were sent. ${advice.streams}`));
    }
    if (problem === undefined) return { size: shown, ...(naming.shared && { sha256 }) };
    await server.remove(staged).catch(unlessRefused);
    throw problem;
  }
}

/** At least 16 checkpoints to a file, so that a cut costs a small share of a middling file too. */
function checkpointInterval({ checkpointEvery, size = Number.POSITIVE_INFINITY }: StageRequest): number {
  return Math.min(checkpointEvery, Math.max(LEAST_CHECKPOINT, Math.ceil(size / 16)));
}
