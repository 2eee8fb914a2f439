import { posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { type Finding, PublishFault, type Staged } from '../endpoint.ts';
import { existsFault } from '../remote/final-path.ts';
import { type Answer, type HttpClient, succeeded } from './client.ts';
import { AS_STORED, isGone, versionOf } from './fetch-file.ts';

/** Of a file that waits under a temporary name. */
export type DavDetail = { size: number; temporary: string };

const MOST_FOLDERS_KNOWN = 10_000;
const MOST_ANSWER_BYTES = 65_536;
const LOCKED = { tries: 5, waitMs: 200 };
const TYPE_QUERY = Buffer.from('<?xml version="1.0"?><propfind xmlns="DAV:"><prop><resourcetype/></prop></propfind>');

/** With these a server says that it will not do such a thing at all. */
export const isForbidden = ({ status }: Answer): boolean => [400, 403, 405, 501].includes(status);

/** What WebDAV adds to HTTP: folders, and a rename. */
export class WebDav {
  readonly #client: HttpClient;
  readonly #folders = new Map<string, Promise<unknown>>();

  constructor(client: HttpClient) {
    this.#client = client;
  }

  /** Undefined if the server did not answer. */
  isSpoken(): Promise<boolean | undefined> {
    const asked = this.#client.send({ method: 'OPTIONS', path: '' }, async ({ headers }) => headers.dav !== undefined);
    // Some firewalls answer this method by hanging up.
    return asked.catch((error: unknown) => {
      if (!(error instanceof Fault)) throw error;
      return undefined;
    });
  }

  /** Before an upload, whose bytes cannot be sent twice. A refusal is left for the upload to report. */
  async ensureFolder(folder: string): Promise<void> {
    if (this.#folders.size > MOST_FOLDERS_KNOWN) this.#folders.clear();
    const made = this.#folders.get(folder) ?? this.#make(folder);
    this.#folders.set(folder, made);
    await made.catch((error: unknown) => {
      this.#folders.delete(folder);
      throw error;
    });
  }

  /** After an upload that found no folder. True if the folder is there now. */
  mendFolder(folder: string): Promise<boolean> {
    this.#folders.delete(folder);
    return this.#make(folder);
  }

  async #make(folder: string): Promise<boolean> {
    const parent = posix.dirname(folder);
    if (parent === folder) return false;
    const create = (): Promise<number> =>
      this.#client.send({ method: 'MKCOL', path: folder, isFolder: true }, async ({ status }) => status);
    const status = await create();
    if (status !== 409 && status !== 404) return status === 201;
    // A server without WebDAV answers 404 all the way up. 405 says that another has just made the parent.
    return (await this.#make(parent)) || status === 409 ? (await create()) === 201 : false;
  }

  /** MOVE would replace a folder, with all that is in it. */
  async refuseFolder(path: string): Promise<void> {
    const headers = { depth: '0', 'content-type': 'application/xml', 'content-length': TYPE_QUERY.length };
    const isFolder = await this.#client.send(
      { method: 'PROPFIND', path, headers, body: TYPE_QUERY },
      async (answer) => {
        if (answer.status >= 500 && answer.status !== 501) throw await answer.fault(`look at ${printable(path)}`);
        if (answer.status === 301) return answer.headers.location?.endsWith('/');
        let text = '';
        for await (const chunk of answer.status === 207 ? answer.body : []) {
          text += chunk;
          if (text.length > MOST_ANSWER_BYTES) break;
        }
        return /<([\w.-]+:)?collection[\s/>]/.test(text);
      },
    );
    if (isFolder)
      throw new Fault('not-a-file', `Cannot write ${printable(path)} at ${this.#client.who}: it is a folder`);
  }

  async find({ detail }: Staged): Promise<Finding> {
    const { temporary, size } = detail as DavDetail;
    return this.#client.send({ method: 'HEAD', path: temporary, headers: AS_STORED }, async (answer) => {
      if (isGone(answer)) return 'gone';
      // A drop box may not let one look. MOVE then tells whether the file is there.
      if (isForbidden(answer)) return 'waiting';
      if (answer.status !== 200) throw await answer.fault(`look at ${printable(temporary)}`);
      return (versionOf(answer)?.size ?? size) === size ? 'waiting' : 'void';
    });
  }

  async remove(path: string): Promise<void> {
    for (let tries = 1; ; tries++) {
      const locked = await this.#client.send({ method: 'DELETE', path }, async (answer) => {
        // The server has not yet noticed that the upload was cut.
        if (answer.status === 423 && tries < LOCKED.tries) return true;
        if (!succeeded(answer) && !isGone(answer)) throw await answer.fault(`remove ${printable(path)}`);
        return false;
      });
      if (!locked) return;
      await sleep(LOCKED.waitMs * tries);
    }
  }

  /** `onForbidden` may turn a refusal to rename into another fault. */
  async publish(staged: Staged, onForbidden: (fault: Fault) => Promise<Fault>): Promise<void> {
    const { path, ifExists } = staged;
    const { temporary } = staged.detail as DavDetail;
    const { who } = this.#client;
    const cannot = `Cannot write ${printable(path)} at ${who}`;
    const gone = new Fault('missing', `${cannot}: its temporary file is gone`);
    // Some servers remove the target before they notice that there is nothing to move.
    const finding = await this.find(staged).catch((error: unknown) => {
      throw error instanceof Fault ? new PublishFault('none', error) : error;
    });
    if (finding === 'void') {
      throw new PublishFault(
        'void',
        new Fault('unavailable', `${cannot}: the server has kept another size than was sent`),
      );
    }
    if (finding !== 'waiting') throw gone;

    const headers = { destination: this.#client.addressOf(path), overwrite: ifExists === 'replace' ? 'T' : 'F' };
    const [fault, forbidden] = await this.#client.send({ method: 'MOVE', path: temporary, headers }, async (answer) => {
      // 207 lists failures, and 202 only promises.
      if (succeeded(answer) && answer.status !== 207 && answer.status !== 202) return [];
      if (answer.status === 412) throw existsFault(path, who);
      if (isGone(answer)) throw gone;
      const fault = await answer.fault(`rename the upload to ${printable(path)}`);
      if (answer.mayHaveActed) throw new PublishFault('unknown', fault);
      return [fault, isForbidden(answer)] as const;
    });
    if (fault) throw forbidden ? await onForbidden(fault) : fault;
  }
}
