import { createHash, randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { advice, PLAIN_TEMPORARY_NAME } from './advice.ts';
import { type FileServer, ServerRefusal, unlessRefused } from './file-server.ts';
import { folderMaker } from './folders.ts';
import { mayExist } from './looking.ts';
import { renameToFreeName, replace } from './publishing.ts';
import { hashOf } from './reading.ts';
import { lacksToken, type Places, placesOf } from './temporary-name.ts';

export const TEST_FILE = 'dropgate-test-';

const TEXT = Buffer.from('This file only tests the connection. It can be deleted.\n');
/** For a server that takes a file just after it has confirmed the close. */
const TAKING_MS = 500;

const abilities = ['hiddenName', 'stays', 'stat', 'resume', 'rename', 'replace', 'remove'] as const;

export interface Ability {
  ability: (typeof abilities)[number];
  answer: 'yes' | 'no' | 'not known';
  note?: string | undefined;
}

export interface Survey {
  /** A delivery would work with the settings as they are. */
  works: boolean;
  message: string;
  abilities: Ability[];
  add?: string[];
  remove?: string[];
}

const consequences: Partial<Record<Ability['ability'], string>> = {
  resume: 'a cut upload starts over',
  replace: 'a second file of the same name fails, unless its rule has "ifExists: rename"',
};

type Verdict = Pick<Survey, 'add' | 'remove'> & { obstacle?: string };

/** Does with a small file all that a delivery may do. A server that takes no file at all is a Fault. */
export async function survey(server: FileServer, folder: string): Promise<Survey> {
  const trial = new Trial(
    server,
    server.locate(posix.join(folder, `${TEST_FILE}${randomBytes(4).toString('hex')}.txt`)),
  );
  const located = server.locate(folder);
  // A misspelt folder would otherwise pass unnoticed.
  const wasMissing = !(await mayExist(server, located));
  const isDirect = server.settings.upload === 'direct';
  await folderMaker(server)(located).catch((error: unknown) =>
    isDirect ? unlessRefused(error) : Promise.reject(error),
  );
  const isNew = wasMissing && (await mayExist(server, located));
  let verdict: Verdict;
  let left: string[];
  try {
    verdict = await (isDirect ? trial.direct() : trial.staged());
  } finally {
    left = await trial.tidy().catch((error: unknown) => (isFault(error) ? [] : Promise.reject(error)));
  }
  const { obstacle, ...lines } = verdict;
  const remarks = [
    isNew && 'the folder was missing and has been created',
    obstacle ? `A delivery would fail: ${obstacle}` : 'a test file was delivered',
    left.length > 0 && `${left.map(printable).join(' and ')} could not be removed`,
  ];
  return {
    works: obstacle === undefined,
    message: remarks.filter(Boolean).join('; '),
    abilities: abilities.map((ability) => {
      const found = trial.found[ability];
      if (found === undefined) return { ability, answer: 'not known' };
      return found ? { ability, answer: 'yes' } : { ability, answer: 'no', note: consequences[ability] };
    }),
    ...lines,
  };
}

class Trial {
  readonly found: Partial<Record<Ability['ability'], boolean>> = {};
  readonly #server: FileServer;
  readonly #target: string;
  readonly #written = new Set<string>();

  constructor(server: FileServer, target: string) {
    this.#server = server;
    this.#target = target;
  }

  async direct(): Promise<Verdict> {
    await this.#write(this.#target);
    if (await this.#isShown(this.#target)) this.found.replace = await succeeds(this.#write(this.#target));
    return {};
  }

  async staged(): Promise<Verdict> {
    const server = this.#server;
    const { temporaryName } = server.settings;
    const needsDirect = (obstacle: string): Verdict => ({
      obstacle,
      add: ['upload: direct'],
      ...(temporaryName !== undefined && { remove: [`temporaryName: '${temporaryName}'`] }),
    });
    let verdict: Verdict = {};
    let at = this.#places(temporaryName);
    const isTaken = await succeeds(this.#write(at.staged));
    if (posix.basename(at.staged).startsWith('.')) this.found.hiddenName = isTaken;
    if (!isTaken) {
      at = this.#places(PLAIN_TEMPORARY_NAME);
      if (temporaryName === PLAIN_TEMPORARY_NAME || !(await succeeds(this.#write(at.staged)))) {
        await this.direct();
        return needsDirect('the server takes no temporary name');
      }
      verdict = {
        obstacle: 'the server refuses the temporary name',
        add: [`temporaryName: '${PLAIN_TEMPORARY_NAME}'`],
      };
    }
    if (!(await this.#isShown(at.staged))) {
      return needsDirect(
        this.found.stays === false ? 'the server takes a file when it is closed' : 'the server shows no files',
      );
    }
    this.found.resume = await this.#resumes(at.staged);
    // A mailbox may remove what has been read.
    if (!(await server.stat(at.staged))) await this.#write(at.staged);
    this.found.rename = await succeeds(renameToFreeName(server, at.staged, at.target));
    if (!this.found.rename) return needsDirect('the server allows no rename');
    this.#written.add(at.target).delete(at.staged);
    if (await server.stat(at.target)) {
      this.#written.add(at.aside);
      this.found.replace = await succeeds(this.#write(at.staged).then(() => replace(server, at.staged, at)));
    }
    return verdict;
  }

  /** Gives the files that stay behind. */
  async tidy(): Promise<string[]> {
    const left: string[] = [];
    for (const path of this.#written) {
      const removed = await this.#server.remove(path).catch(unlessRefused);
      if (removed) this.found.remove ??= true;
      else if (removed === undefined && (await mayExist(this.#server, path))) left.push(path);
    }
    if (left.length > 0) this.found.remove = false;
    return left;
  }

  #places(pattern: string | undefined): Places {
    return placesOf(this.#target, `test-${randomBytes(4).toString('hex')}`, { pattern, shared: lacksToken(pattern) });
  }

  async #write(path: string, offset = 0): Promise<void> {
    async function* chunks(): AsyncGenerator<Buffer> {
      yield TEXT;
    }
    await this.#server.write(path, {
      offset,
      chunks: chunks(),
      checkpointEvery: 0,
      onCheckpoint: async () => {},
      onOpened: async () => void this.#written.add(path),
      signal: new AbortController().signal,
    });
  }

  async #isShown(path: string): Promise<boolean> {
    await sleep(TAKING_MS);
    const entry = await this.#server.stat(path).catch((error: unknown) => unlessRefused(error) ?? ('refused' as const));
    if (entry && entry !== 'refused') {
      Object.assign(this.found, { stays: true, stat: true });
      const { size } = entry.version;
      if (size === 0 && ((await hashOf(this.#server, path, TEXT.length)) ?? hashOfTexts(1)) !== hashOfTexts(1)) {
        this.found.stays = false;
        return false;
      }
      if (size === 0 || size === TEXT.length || this.#server.settings.upload === 'direct') return true;
      const cause = `it shows ${size} bytes for ${TEXT.length}. ${advice.converted}`;
      throw new ServerRefusal('unavailable', `Cannot write ${printable(path)} at ${this.#server.who}: ${cause}`);
    }
    // Whether it can be removed tells a file that is hidden from one that is gone.
    const removed = await this.#server.remove(path).catch(unlessRefused);
    if (removed !== undefined) this.#written.delete(path);
    if (removed) Object.assign(this.found, { stays: true, stat: false, remove: true });
    else if (entry === 'refused') this.found.stat = false;
    else this.found.stays = false;
    return false;
  }

  /** An upload goes on only if its start can be read back. */
  async #resumes(path: string): Promise<boolean> {
    if (!(await succeeds(this.#write(path, TEXT.length)))) return false;
    return (await hashOf(this.#server, path, 2 * TEXT.length)) === hashOfTexts(2);
  }
}

function hashOfTexts(count: number): string {
  return createHash('sha256').update(String(TEXT).repeat(count)).digest('hex');
}

function succeeds(work: Promise<unknown>): Promise<boolean> {
  return work.then(
    () => true,
    (error: unknown) => unlessRefused(error) ?? false,
  );
}
