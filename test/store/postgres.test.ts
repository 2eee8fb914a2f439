import { execFileSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { openStore } from '../../src/store/open-store.ts';
import { connectPostgres } from '../../src/store/postgres.ts';
import { findHistory } from '../../src/store/queries/find-history.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { site } from '../support/program.ts';
import { freePort, scratch } from '../support/scratch.ts';
import { installed, startServer } from '../support/servers.mjs';
import { until } from '../support/wait.ts';

const PGBOUNCER = '/usr/sbin/pgbouncer';

describe.runIf(hasPostgres)('a store in PostgreSQL', () => {
  let server;
  let port;
  let certificate;
  const admin = async (text, url = `postgres://dropgate@127.0.0.1:${port}/postgres`) => {
    const client = new pg.Client(url);
    await client.connect();
    return client.query(text).finally(() => client.end());
  };
  const connect = (url) => {
    const connection = connectPostgres(url);
    onTestFinished(connection.close);
    return connection;
  };
  const session = async (url) =>
    (await connect(url).all('SELECT ssl, current_user AS "user" FROM pg_stat_ssl WHERE pid = pg_backend_pid()'))[0];

  beforeAll(async () => {
    server = await startPostgres();
    port = new URL(await server.newDatabase()).port;
    certificate = join(server.data, 'server.crt');
    const words = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout server.key -out server.crt';
    execFileSync('openssl', words.split(' '), { cwd: server.data, stdio: 'pipe', ...server.user });
    writeFileSync(
      join(server.data, 'pg_hba.conf'),
      'host all dropgate 127.0.0.1/32 trust\nhost all app 127.0.0.1/32 scram-sha-256\nhostssl all tls 127.0.0.1/32 trust\n',
    );
    await admin("CREATE ROLE app LOGIN PASSWORD 'p:w+/#'; CREATE ROLE tls LOGIN");
    await admin('ALTER SYSTEM SET ssl = on');
    await server.restart();
  });
  afterAll(() => server?.stop());
  afterEach(() => vi.unstubAllEnvs());

  const app = (query = '', host = '127.0.0.1') => `postgres://app:p%3Aw+%2F%23@${host}:${port}/postgres?${query}`;

  it('is reached by the URLs that psql takes', async () => {
    const folder = scratch({
      pgpass: `other:*:*:*:no\n127.0.0.1:${port}:*:app:p\\:w+/#\n`,
      services: `[other]\nport=1\n[store]\nhost=127.0.0.1\nport=${port}\nuser=tls\ndbname=postgres\n`,
    });
    chmodSync(join(folder, 'pgpass'), 0o600);
    vi.stubEnv('PGSERVICEFILE', join(folder, 'services'));
    const urls = [
      [app(), true],
      [app('sslmode=disable'), false],
      [app('sslmode=allow'), false],
      [app('sslmode=require&channel_binding=require'), true],
      [app(`sslmode=verify-ca&sslrootcert=${certificate}`), true],
      [app(`sslmode=verify-full&sslrootcert=${certificate}&hostaddr=127.0.0.1`, 'localhost'), true],
      [app('target_session_attrs=read-write', `127.0.0.1:${await freePort()},127.0.0.1`), true],
      [`postgresql:///postgres?host=127.0.0.1&port=${port}&user=app&passfile=${folder}/pgpass`, true],
      [`postgres://tls@127.0.0.1:${port}/postgres?sslmode=allow`, true],
      ['postgres://?service=store', true],
    ];
    for (const [url, ssl] of urls) {
      expect(await session(url), url).toEqual({ ssl, user: url.includes('app') ? 'app' : 'tls' });
    }
    expect(await connect(app('sslmode=require&sslmod=x')).warnings()).toEqual([
      expect.stringContaining('"sslmod"'),
      expect.stringContaining('certificate is not checked'),
    ]);
  });

  it('refuses a login that can never work, with the cause, and waits for a server that is away', async () => {
    vi.stubEnv('PGPASSFILE', join(scratch(), 'none'));
    const refusals = [
      [`postgres://app@127.0.0.1:${port}/postgres`, /asks for a password of "app"/],
      [`postgres://app:wrong@127.0.0.1:${port}/postgres`, /password authentication failed/],
      [app('sslmode=verify-full', 'localhost'), /self.signed.*sslrootcert=FILE/],
      [app(`sslmode=verify-full&sslrootcert=${certificate}`), /does not match/],
      [app('sslmode=disable&channel_binding=require'), /does not offer it/],
      [`postgres://tls@127.0.0.1:${port}/postgres?channel_binding=require`, /does not offer it/],
      [app('sslrootcert=/no/such.pem'), /read \/no\/such.pem/],
      [app('sslmode=required'), /not "required"/],
      [app('dbname=none'), /"none" does not exist/],
    ];
    for (const [url, message] of refusals) {
      await expect(session(url), url).rejects.toMatchObject({
        kind: 'refused',
        message: expect.stringMatching(message),
      });
    }
    await expect(session(`postgres://127.0.0.1:${await freePort()}/x`)).rejects.toMatchObject({ kind: 'unavailable' });
  });

  it('goes to the server that takes writes, also after a fail-over', async () => {
    const second = await startPostgres();
    onTestFinished(second.stop);
    const other = new URL(await second.newDatabase()).port;
    const readOnly = (on, at) =>
      admin(
        `ALTER DATABASE store1 SET default_transaction_read_only = ${on}`,
        `postgres://dropgate@127.0.0.1:${at}/postgres`,
      );
    const store = connect(`postgres://dropgate@127.0.0.1:${other},127.0.0.1:${port}/store1`);
    const used = async () => String((await store.all('SELECT inet_server_port() AS port'))[0].port);
    await readOnly(true, other);
    expect(await used()).toBe(port);
    await readOnly(false, other);
    await server.down();
    await until(async () => (await used()) === other).finally(server.up);
  });

  it("commits durably, whatever the database's own settings", async () => {
    const url = await server.newDatabase();
    const name = new URL(url).pathname.slice(1);
    await admin(`ALTER DATABASE ${name} SET synchronous_commit = off`);
    await admin(`ALTER DATABASE ${name} SET default_transaction_isolation = serializable`);
    const store = connect(url);
    const insert =
      "INSERT INTO seen SELECT current_setting('synchronous_commit') || current_setting('transaction_isolation')";
    await store.run('CREATE TABLE seen (how TEXT)');
    await store.run(insert);
    await store.all(`${insert} RETURNING 1`);
    await store.transaction((tx) => tx.run(insert));
    expect(await store.all('SELECT DISTINCT how FROM seen')).toEqual([{ how: 'onread committed' }]);
  });

  it.each(['events (id int)', 'meta (key text, value text)', 'meta (id int)'])(
    "refuses a database with another program's table %s, and leaves it as it was",
    async (table) => {
      const store = await server.newDatabase();
      await admin(`CREATE TABLE ${table}; CREATE SCHEMA own`, store);
      await expect(openStore({ state: scratch(), store })).rejects.toThrow(/used by another program/);
      expect((await admin("SELECT 1 FROM pg_tables WHERE schemaname = 'public'", store)).rowCount).toBe(1);
      await (await openStore({ state: scratch(), store: `${store}?options=-c%20search_path%3Down` })).close();
    },
  );

  it.each([
    ['with an index, as its owner', 'ALTER DATABASE NAME OWNER TO app', 1],
    ['without one, where it may only create tables', 'GRANT CREATE ON SCHEMA public TO app', 0],
  ])('finds old names page by page %s', async (_, grant, indexes) => {
    const url = await server.newDatabase();
    const name = new URL(url).pathname.slice(1);
    await admin(grant.replace('NAME', name), url);
    const store = await openStore({ state: scratch(), store: app(`dbname=${name}`) });
    onTestFinished(store.close);
    expect(await store.all("SELECT 1 FROM pg_indexes WHERE indexname = 'entries_trigrams'")).toHaveLength(indexes);
    await store.run(
      `INSERT INTO entries (number, origin, state, status, search, submitter, priority, class, arrived_at, spec)
       SELECT n, 'file', 'succeeded', CASE WHEN n = 2000 THEN 'HO' END,
         CASE WHEN n % 1000 = 0 THEN 'a/pay_' ELSE 'a/inv_' END || n || '.csv', '', 10, 1, n, '{}'
       FROM generate_series(1, 12000) AS n`,
    );
    for (const wanted of ['PAY_', 'pay_*.csv']) {
      const found = [];
      let cursor;
      do {
        const page = await findHistory(store, { name: wanted, limit: 4, cursor });
        found.push(...page.items.map(({ number }) => number / 1000));
        cursor = page.next;
      } while (cursor);
      expect(found).toEqual([12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1]);
    }
  });

  it('gets no tables from a command that only reads', async () => {
    const store = await server.newDatabase();
    const place = await site({ store });
    expect(await place.json(['history'])).toEqual([]);
    expect((await admin("SELECT 1 FROM pg_tables WHERE schemaname = 'public'", store)).rowCount).toBe(0);
    expect(place.has('state')).toBe(false);
  });

  it.runIf(installed(PGBOUNCER, 'pgbouncer'))(
    'is shared by two cores through PgBouncer in transaction mode',
    async () => {
      const direct = new URL(await server.newDatabase());
      const folder = scratch({ users: '"dropgate" "right"' });
      chmodSync(folder, 0o755);
      const pooler = await startServer((listen) => {
        const settings = `listen_addr=127.0.0.1\nlisten_port=${listen}\nunix_socket_dir=\npool_mode=transaction`;
        const login = `auth_type=scram-sha-256\nauth_file=${folder}/users\ndefault_pool_size=2`;
        writeFileSync(
          join(folder, 'ini'),
          `[databases]\n*=host=127.0.0.1 port=${port}\n[pgbouncer]\n${settings}\n${login}\n`,
        );
        return [PGBOUNCER, ...(server.user.uid ? ['-u', 'nobody'] : []), join(folder, 'ini')];
      });
      onTestFinished(pooler.stop);
      const url = (password) => `postgres://dropgate:${password}@127.0.0.1:${pooler.port}${direct.pathname}`;
      await expect(session(url('wrong'))).rejects.toMatchObject({ kind: 'refused' });
      const place = await site({ store: url('right'), default: { send: 'out/', ifExists: 'rename' } });
      await Promise.all([place.start(), place.start()]);
      const names = Array.from({ length: 30 }, (_, index) => `file${index}`).sort();
      place.write(Object.fromEntries(names.map((name) => [`in/${name}`, name])));
      await until(async () => (await place.json(['history', '--state', 'succeeded'])).length >= 20);
      await until(() => place.list('out').join() === names.join());
      expect((await place.run(['backup', place.path('b')])).code).toBe(0);
    },
  );
});
