// Writes sqlite.jsonl and postgres.jsonl anew, from what the released program really leaves behind:
//
//   git worktree add ../released 00def63 && (cd ../released && npm ci)
//   node test/released/write-dumps.mjs ../released
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { run, scratchFolder, start, until } from '../../scripts/support/program.mjs';
import { startPostgres } from '../support/postgres-server.mjs';
import { bytesOf, dumpFile, filesBelow, valuesAt, writeFiles } from './dump.mjs';
import { BIG, settingsOf, situations } from './situations.mjs';

if (process.argv.length !== 3) throw new Error('Name the folder in which commit 00def63 is built.');
const program = resolve(process.argv[2], 'dist/dropgate.js');
const preload = fileURLToPath(new URL('../support/kill-at.cjs', import.meta.url));
const HOST = new RegExp(`(?<=[" ])${hostname()}(?=[" :])`, 'g');
const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();

async function readSqlite(folder) {
  const database = new (createRequire(program)('better-sqlite3'))(join(folder, 'state/dropgate.db'));
  const parts = database.prepare('SELECT type, name, sql FROM sqlite_schema WHERE sql IS NOT NULL').all();
  const own = parts.filter(({ name }) => name !== 'sqlite_sequence');
  const tables = own
    .filter(({ type }) => type === 'table')
    .map(({ name }) => [name, database.prepare(`SELECT * FROM ${name}`).all()]);
  database.close();
  return { schema: ['PRAGMA journal_mode = WAL', ...own.map(({ sql }) => sql)], statements: [], tables };
}

async function readPostgres(url) {
  const text = execFileSync('pg_dump', ['--schema-only', '--no-owner', url], { encoding: 'utf8' });
  const client = new pg.Client({
    connectionString: url,
    types: { getTypeParser: (type) => (type === 20 ? Number : String) },
  });
  await client.connect();
  const all = async (statement) => (await client.query(statement)).rows;
  const tables = [];
  for (const { tablename } of await all("SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1")) {
    tables.push([tablename, await all(`SELECT * FROM ${tablename}`)]);
  }
  const sequences = await all('SELECT sequencename, last_value FROM pg_sequences WHERE last_value IS NOT NULL');
  await client.end();
  const statements = sequences.map(({ sequencename, last_value }) => `SELECT setval('${sequencename}', ${last_value})`);
  return { schema: text.match(/^(CREATE|ALTER) [^;]*/gm), statements, tables };
}

function siteAt(folder) {
  const path = (name) => join(folder, name);
  const words = (args) => [program, ...args, '-c', path('dropgate.yaml')];
  const startIt = (args, env) => start(process.execPath, words(args), { env: { ...process.env, ...env } });
  const taskFiles = () => filesBelow(path('state/tasks')).filter((name) => name.endsWith('.run'));
  return {
    path,
    until,
    start: startIt,
    run: (args) => run(process.execPath, words(args)),
    once: (moment) =>
      startIt(['run', '--once'], moment && { KILL_AT: moment, NODE_OPTIONS: `--require "${preload}"` }).ended,
    tasks: () => readFileSync(path(`state/tasks/${taskFiles()[0]}`), 'utf8'),
  };
}

function contentOf(path) {
  const bytes = readFileSync(path);
  if (bytes.length < 1000) return bytes.toString();
  const content = { ...BIG, size: bytes.length };
  if (!bytesOf(content).equals(bytes)) throw new Error(`${path} is not a start of the large file`);
  return content;
}

async function dump(name, situation, url) {
  const folder = scratchFolder('released');
  for (const each of ['in', 'out']) mkdirSync(join(folder, each));
  writeFiles(folder, { ...situation.files, 'dropgate.yaml': JSON.stringify({ ...settingsOf(situation), store: url }) });
  await situation.leave(siteAt(folder));
  const { schema, statements, tables } = await (url ? readPostgres(url) : readSqlite(folder));
  const files = filesBelow(folder).filter((file) => !/^(dropgate\.yaml|state\/(?!tasks\/))/.test(file));
  const watched = files.filter((file) => file.startsWith('in/'));
  const values = valuesAt(folder, watched);
  const type = values.get('"<file system>"');
  values.delete('"<file system>"');
  function portable(value) {
    if (typeof value !== 'string') return value;
    let text = value.replaceAll(boot, 'an-earlier-boot').replace(HOST, 'host');
    for (const [key, each] of values) text = text.replaceAll(each, key);
    text = text.replace(/an-earlier-boot pid:\[\d+\](?= <site>)/g, '<machine>');
    return text.replace(new RegExp(`("detail":\\[\\d+,)${type}\\]`, 'g'), '$1"<file system>"]');
  }
  const rowOf = (row) =>
    Object.fromEntries(Object.entries(row).flatMap(([key, value]) => (value === null ? [] : [[key, portable(value)]])));
  const lines = [
    ...statements.map((statement) => [name, 'sql', statement]),
    ...files.map((file) => [name, 'file', file, portable(contentOf(join(folder, file)))]),
    ...tables.flatMap(([table, rows]) => rows.map((row) => [name, 'row', table, rowOf(row)])),
  ];
  rmSync(folder, { recursive: true });
  return { schema, lines };
}

const postgres = await startPostgres();
try {
  for (const store of ['sqlite', 'postgres']) {
    const dumps = [];
    for (const [name, situation] of Object.entries(situations)) {
      dumps.push(await dump(name, situation, store === 'postgres' ? await postgres.newDatabase() : undefined));
    }
    const schema = dumps[0].schema.map((statement) => ['*', 'sql', statement.replace(/\s+/g, ' ')]);
    const lines = [...schema, ...dumps.flatMap((each) => each.lines)];
    writeFileSync(dumpFile(store), lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
  }
} finally {
  await postgres.stop();
}
