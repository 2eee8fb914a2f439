import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import type { CustodyQuery, Page } from '../api/operations.ts';
import { errorCode, Fault, systemFault } from '../base/fault.ts';
import { systemPath } from '../base/names.ts';
import type { CustodyRecord } from '../model/custody.ts';
import type { Settings } from '../model/settings.ts';
import { listCustody } from '../store/custody.ts';
import { pageSize, readCursor, toPage } from '../store/queries/paging.ts';
import type { Sql } from '../store/sql.ts';

export async function findCustody(sql: Sql, { custody }: Settings, query: CustodyQuery): Promise<Page<CustodyRecord>> {
  const size = pageSize(query);
  const [offset = 0] = readCursor(query);
  const rows = await listCustody(sql, query.number, offset, size + 1);
  const records = rows.map(
    ({ number, source, size, sha256, reason, since, expires_at, file, host }): CustodyRecord => ({
      ...{ number, source, size, sha256: sha256 ?? '', reason, since, until: expires_at ?? undefined },
      ...{ path: join(custody.path, file), host: host || undefined },
    }),
  );
  return toPage(records, size, () => offset + size);
}

/** The bytes of a file in custody. It throws before the last of them if they are not those that were taken in. */
export async function readKept({ path, host, sha256 }: CustodyRecord): Promise<AsyncIterable<Buffer>> {
  const file = await open(systemPath(path)).catch((error: unknown) => {
    if (host && errorCode(error) === 'ENOENT') throw new Fault('missing', `It is in custody on ${host}. Ask there.`);
    throw systemFault(error, `read ${path}`);
  });
  return (async function* () {
    const hash = createHash('sha256');
    let held: Buffer | undefined;
    for await (const chunk of file.createReadStream()) {
      hash.update(chunk);
      if (held) yield held;
      held = chunk;
    }
    if (hash.digest('hex') !== sha256) throw new Fault('invalid', `${path} has been changed or damaged in custody.`);
    if (held) yield held;
  })();
}
