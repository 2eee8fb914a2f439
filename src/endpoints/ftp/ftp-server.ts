import { printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import type { Entry } from '../endpoint.ts';
import { addressOf, locate, placeOf, unusableName } from '../remote/address.ts';
import { download } from '../remote/download.ts';
import { type FileServer, ServerRefusal } from '../remote/file-server.ts';
import { mayExist, withOneView } from '../remote/looking.ts';
import { Pool } from '../remote/pool.ts';
import { inBackground, started } from '../remote/waiting.ts';
import { Control, toWire } from './control.ts';
import { listOf, statOf } from './entries.ts';
import { peekAt, retrieve, store } from './transfers.ts';

export function ftpServer(partner: PartnerSettings, state: string): FileServer {
  const address = addressOf(partner);
  const { who } = address;
  const pool = new Pool({ limit: partner.connections, share: 1, connect: () => Control.open(partner, address) });
  const command = (action: string, ...lines: string[]): Promise<void> =>
    pool.use((control) =>
      control.call(action, async (client) => {
        for (const line of lines) await client.send(toWire(line));
      }),
    );

  const server = withOneView({
    who,
    place: placeOf(address),
    settings: partner,
    locate(path) {
      if (/[\r\n]/.test(path)) throw unusableName(path, who, 'FTP cannot carry a line break. Rename the file');
      // Servers drop a leading space, and take "~" for a home folder.
      return locate(address, path).replace(/^[ ~]/, './$&');
    },
    spell: (name) => name,
    stat: (path) => pool.use((control) => statOf(control, path)),
    list: (folder, only) => pool.use((control) => listOf(control, folder, only)),
    download(path, { offset, size, signal }) {
      let after: Promise<Entry | undefined> = Promise.resolve(undefined);
      const chunks = download(pool, state, signal, async (control, deliver, stop) => {
        // Some servers refuse to start at the very end.
        if (size === 0 || offset !== size) await retrieve(control, path, offset, deliver, stop);
        after = statOf(control, path);
        await after.catch(() => {});
      });
      return { chunks, lookAgain: () => after, close: () => void inBackground(chunks.return(undefined)) };
    },
    async peek(path, positions, length) {
      const found: Buffer[] = [];
      for (const position of positions)
        found.push(await pool.use((control) => peekAt(control, path, position, length)));
      return found;
    },
    // Each costs a login.
    mostPeeks: 2,
    // An upload is written from front to back, so all that arrived is good.
    resumeOffset: (_checkpointed, size) => size,
    async write(path, upload) {
      // A resumed upload may be refused, and must then have left its source unread.
      const { chunks, end } = upload.offset > 0 ? { chunks: upload.chunks, end() {} } : await started(upload.chunks);
      await pool.use((control) => store(control, path, { ...upload, chunks }), upload.signal).finally(end);
      return 'whole';
    },
    rename: (from, to) => command(`rename ${printable(from)} to ${printable(to)}`, `RNFR ${from}`, `RNTO ${to}`),
    remove: (path): Promise<boolean> =>
      command(`remove ${printable(path)}`, `DELE ${path}`).then(
        () => true,
        async (error: unknown) => {
          // One reply stands for both "not there" and "not allowed".
          if (!(error instanceof ServerRefusal) || (await mayExist(server, path))) throw error;
          return false;
        },
      ),
    makeFolder: (path) => command(`create the folder ${printable(path)}`, `MKD ${path}`),
    probe: () => pool.use((control) => control.check()),
    close: async () => pool.close(),
  });
  return server;
}
