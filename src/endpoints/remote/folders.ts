import { posix } from 'node:path';
import { type FileServer, unlessRefused } from './file-server.ts';
import { mayExist } from './looking.ts';

const MOST_REMEMBERED = 1000;

/** Gives a function that creates a folder and those above it. */
export function folderMaker(server: FileServer): (folder: string) => Promise<void> {
  /** Folders that may not be looked at. Each is created once, on the chance that it is missing. */
  const unseen = new Map<string, Promise<void>>();

  async function create(folder: string): Promise<void> {
    await makeFolders(posix.dirname(folder));
    await server.makeFolder(folder).catch(async (error: unknown) => {
      unlessRefused(error);
      if (!(await mayExist(server, folder))) throw error;
    });
  }

  async function makeFolders(folder: string): Promise<void> {
    if (folder === '/' || folder === '.') return;
    if (unseen.has(folder)) return unseen.get(folder);
    const found = await server.stat(folder).catch((error: unknown) => unlessRefused(error) ?? 'unseen');
    if (!found) return create(folder);
    if (found !== 'unseen') return;
    if (unseen.size >= MOST_REMEMBERED) unseen.clear();
    if (!unseen.has(folder)) unseen.set(folder, create(folder));
    await unseen.get(folder)?.catch((error: unknown) => {
      unseen.delete(folder);
      throw error;
    });
  }

  return makeFolders;
}
