import type { BigIntStats } from 'node:fs';
import { lstat, readdir, readlink } from 'node:fs/promises';
import { basename, dirname, join, parse, resolve, sep } from 'node:path';
import { errorCode, systemFault } from '../../base/fault.ts';
import { fold, nameFromBytes, systemPath } from '../../base/names.ts';
import type { Settings } from '../../model/settings.ts';
import { namedPrograms, ownPlaces } from './own-places.ts';

// A place is known by the folder that holds it and by its name there. Folders are told apart by their inodes, so no
// link, bind mount or other spelling hides one. A link on the way to a place is dropgate's own too.

const SURVEY_STANDS_MS = 1000;
const MOST_LINKS = 40;

/** As far as a path exists, with links followed. */
interface Trail {
  /** From the top down. `rest` is the remaining path below each, folded, and empty at the end. */
  steps: { id: string; rest: string }[];
  /** Each link that was passed, by the id of its folder. */
  links: { id: string; rest: string }[];
  path: string;
  stats?: BigIntStats;
}

interface Survey {
  at: number;
  /** By the id of a folder. */
  names: Map<string, Set<string>>;
  endings: Map<string, RegExp[]>;
  folders: Set<string>;
  /** The folders that have something of dropgate's in or below them. */
  above: Set<string>;
  /** Own files with more than one name. */
  shared(): Promise<Set<string>>;
}

/** For one batch of requests: it remembers what it has seen of the disk. */
export interface OwnFiles {
  /** A link in the last part counts as the link itself, and with `follow` also as what it leads to. */
  include(path: string, follow?: boolean): Promise<boolean>;
  /** Enough for a file that is only replaced, which leaves a file with a second name as it is. */
  includeName(path: string): Promise<boolean>;
  /** Tells by its name alone whether an entry of this folder is one. */
  namesIn(folder: string): Promise<(name: string) => boolean>;
  /** Whether a name that someone else chooses below this folder could be one. */
  lieBelow(folder: string): Promise<boolean>;
}

const surveys = new WeakMap<Settings, { latest?: Promise<Survey>; programs?: Promise<string[]> }>();

/** dropgate's configuration, rules, Processes, secrets, keys, state and code, which no partner or agent may touch. */
export function ownFiles(settings: Settings): OwnFiles {
  const startedAt = performance.now();
  const look = remembering(statsOf);
  const trailOf = remembering((folder: string) => follow(folder, look));

  /** A yes is never given on an old survey, since an inode may have been used again. */
  async function judged<Answer>(judge: (survey: Survey) => Promise<Answer>): Promise<Answer> {
    const recent = await surveySince(settings, startedAt - SURVEY_STANDS_MS);
    const answer = await judge(recent);
    return answer && recent.at < startedAt ? judge(await surveySince(settings, startedAt)) : answer;
  }

  async function isOwnName(survey: Survey, folder: string): Promise<(name: string) => boolean> {
    const { steps } = await trailOf(folder);
    if (steps.some(({ id }) => survey.folders.has(id))) return () => true;
    const last = steps.at(-1);
    const near = steps.flatMap(({ id, rest }) => [...(survey.names.get(id) ?? [])].map((own) => ({ own, rest })));
    const reachable = near.filter(
      ({ own, rest }) => rest === '' || `${own}/`.startsWith(`${rest}/`) || rest.startsWith(`${own}/`),
    );
    const endings = (last?.rest === '' && survey.endings.get(last.id)) || [];
    return (name) =>
      endings.some((ending) => ending.test(name)) ||
      reachable.some(({ own, rest }) => `${rest && `${rest}/`}${fold(name)}/`.startsWith(`${own}/`));
  }

  const testsBy = remembering((survey: Survey) => remembering((folder: string) => isOwnName(survey, folder)));
  const includeName = async (survey: Survey, path: string): Promise<boolean> =>
    (await testsBy(survey)(dirname(path)))(basename(path));

  async function include(survey: Survey, path: string): Promise<boolean> {
    if (await includeName(survey, path)) return true;
    const stats = await look(path);
    if (!stats) return false;
    const id = idOf(stats, path);
    return stats.isDirectory() ? survey.folders.has(id) : stats.nlink > 1n && (await survey.shared()).has(id);
  }

  return {
    include: (path, follows = false) =>
      judged(
        async (survey) => (await include(survey, path)) || (follows && include(survey, (await trailOf(path)).path)),
      ),
    includeName: (path) => judged((survey) => includeName(survey, path)),
    namesIn: async (folder) => isOwnName(await surveySince(settings, startedAt - SURVEY_STANDS_MS), folder),
    lieBelow: (folder) =>
      judged(async (survey) => {
        const { steps, path } = await trailOf(folder);
        const { id = '', rest = '' } = steps.at(-1) ?? {};
        if (await include(survey, path)) return true;
        return rest === ''
          ? survey.above.has(id)
          : [...(survey.names.get(id) ?? [])].some((own) => own.startsWith(`${rest}/`));
      }),
  };
}

async function surveySince(settings: Settings, time: number): Promise<Survey> {
  const known = surveys.get(settings) ?? {};
  surveys.set(settings, known);
  for (;;) {
    const { latest } = known;
    const found = await latest?.catch(() => undefined);
    if (found && found.at >= time) return found;
    if (known.latest !== latest) continue;
    known.latest = survey(settings, (files) => {
      known.programs ??= namedPrograms(files, settings);
      return known.programs;
    });
    return known.latest;
  }
}

async function survey(settings: Settings, programsIn: (files: string[]) => Promise<string[]>): Promise<Survey> {
  const at = performance.now();
  const { whole, stores, shelves } = await ownPlaces(settings);
  // What dropgate cannot look at, it cannot hand to a partner either.
  const look = remembering((path: string) => statsOf(path).catch(() => undefined));
  const [names, endings] = [new Map<string, Set<string>>(), new Map<string, RegExp[]>()];
  const [folders, above, files] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const name = ({ id, rest }: Trail['steps'][number]): void =>
    void names.set(id, (names.get(id) ?? new Set()).add(rest));

  async function note(path: string): Promise<Trail> {
    const trail = await follow(path, look);
    for (const link of trail.links) name(link);
    for (const { id } of [...trail.steps, ...trail.links]) above.add(id);
    return trail;
  }

  for (const { steps, stats, path } of await Promise.all([...whole, ...(await programsIn(whole))].map(note))) {
    const holder = steps.findLast(({ rest }) => rest !== '');
    if (holder) name(holder);
    if (stats) (stats.isDirectory() ? folders : files).add(idOf(stats, path));
  }
  for (const { folder, ending } of shelves) {
    const { id, rest } = (await note(folder)).steps.at(-1) as Trail['steps'][number];
    if (rest !== '') name({ id, rest });
    else endings.set(id, [...(endings.get(id) ?? []), ending]);
  }

  let shared: Promise<Set<string>> | undefined;
  async function withStores(): Promise<Set<string>> {
    for (const store of stores) {
      for (const below of await readdir(store, { recursive: true }).catch(() => [])) {
        const stats = await look(join(store, below));
        if (stats?.isFile() && stats.nlink > 1n) files.add(idOf(stats, join(store, below)));
      }
    }
    return files;
  }
  return {
    ...{ at, names, endings, folders, above },
    shared() {
      shared ??= withStores();
      return shared;
    },
  };
}

async function follow(path: string, look: (path: string) => Promise<BigIntStats | undefined>): Promise<Trail> {
  const links: Trail['links'] = [];
  for (let whole = resolve(path); ; ) {
    const { root } = parse(whole);
    const parts = whole.slice(root.length).split(sep).filter(Boolean);
    const steps: Trail['steps'] = [];
    let here = root;
    let stats = await look(here);
    for (; stats?.isDirectory(); stats = await look(here)) {
      steps.push({ id: idOf(stats, here), rest: fold(parts.join('/')) });
      if (parts.length === 0) break;
      here = join(here, parts.shift() as string);
    }
    const target = stats?.isSymbolicLink() && links.length < MOST_LINKS && (await linkTarget(here));
    if (!target) return { steps, links, path: whole, stats: parts.length === 0 ? stats : undefined };
    links.push({ id: steps.at(-1)?.id ?? '', rest: fold(basename(here)) });
    whole = resolve(dirname(here), target, ...parts);
  }
}

function linkTarget(path: string): Promise<string | undefined> {
  return readlink(systemPath(path), 'buffer').then(nameFromBytes, () => undefined);
}

/** Some file systems give every file the inode 0. */
function idOf({ dev, ino }: BigIntStats, path: string): string {
  return ino === 0n ? fold(path) : `${dev}:${ino}`;
}

async function statsOf(path: string): Promise<BigIntStats | undefined> {
  try {
    return await lstat(systemPath(path), { bigint: true });
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(errorCode(error) ?? '')) return undefined;
    throw systemFault(error, `look at ${path}`);
  }
}

export function remembering<Value, Key = string>(find: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, find(key));
    return known.get(key) as Value;
  };
}
