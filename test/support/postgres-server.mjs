import { execFile } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePort } from './free-port.mjs';
import { removeFolder } from './remove-folder.mjs';

const DEBIAN = '/usr/lib/postgresql';
const NOBODY = 65534;

const programs = [
  ...(existsSync(DEBIAN) ? readdirSync(DEBIAN).map((version) => join(DEBIAN, version, 'bin')) : []),
  ...process.env.PATH.split(':'),
].find((folder) => existsSync(join(folder, 'initdb')));

/** In CI a missing server is a failure, so its suites run there regardless. */
export const hasPostgres = programs !== undefined || Boolean(process.env.CI);
if (!hasPostgres) console.warn('Skipping the PostgreSQL tests. To run them: apt-get install postgresql');

/** A server of its own, on loopback, in a scratch folder. */
export async function startPostgres() {
  if (programs === undefined) throw new Error('PostgreSQL is not installed: apt-get install postgresql');
  const folder = mkdtempSync(join(tmpdir(), 'dropgate-pg-'));
  // PostgreSQL refuses to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (user.uid) chownSync(folder, NOBODY, NOBODY);
  const data = join(folder, 'data');
  const run = (program, ...args) =>
    promisify(execFile)(join(programs, program), ['-D', data, ...args], { ...user, cwd: folder });
  const port = await freePort();
  const options = `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''`;
  const up = () => run('pg_ctl', 'start', '-w', '-l', join(folder, 'log'), '-o', options);
  const down = () => run('pg_ctl', 'stop', '-w', '-m', 'immediate');
  await run('initdb', '-U', 'dropgate', '-A', 'trust', '-E', 'UTF8', '--locale=C', '--no-sync');
  await up();
  const urlOf = (database) => `postgres://dropgate@127.0.0.1:${port}/${database}`;
  let databases = 0;
  return {
    data,
    user,
    up,
    down,
    async newDatabase() {
      const name = `store${++databases}`;
      const client = new pg.Client(urlOf('postgres'));
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`);
      await client.end();
      return urlOf(name);
    },
    async restart() {
      await down();
      await up();
    },
    async stop() {
      await down().catch(() => {});
      removeFolder(folder);
    },
  };
}
