import { mkdirSync, readdirSync, readFileSync, statfsSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

// A dump is JSON lines: [situation, "sql", statement], [situation, "file", path, content] or [situation, "row",
// table, row]. The situation "*" holds the schema. What no copy of a site can have, such as its folder and its
// files' inodes, stands as a name in angle brackets.

/** The modification time of every file. */
const WRITTEN = new Date('2026-01-05T08:00:00Z');

export const dumpFile = (store) => new URL(`./${store}.jsonl`, import.meta.url);
export const bytesOf = (content) =>
  typeof content === 'string' ? Buffer.from(content) : Buffer.alloc(content.size, content.repeat);

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytesOf(content));
    utimesSync(path, WRITTEN, WRITTEN);
  }
}

export function filesBelow(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort();
}

/** The names, and what each stands for at this site. A stamp goes with its file, under whatever name that has now. */
export function valuesAt(folder, names) {
  const values = new Map([
    ['<site>', folder],
    ['"<file system>"', String(statfsSync(folder).type)],
  ]);
  for (const name of names) {
    const { ctimeNs, ino, birthtimeNs } = statSync(join(folder, name), { bigint: true });
    values.set(`<identity of ${name}>`, `${ino}:${birthtimeNs}`).set(`<ctime of ${name}>`, String(ctimeNs));
  }
  return values;
}

/** Writes a situation's files into `folder`, and gives the statements that make its store. */
export function restore(store, situation, folder, machine) {
  const lines = readFileSync(dumpFile(store), 'utf8').trimEnd().split('\n').map(JSON.parse);
  const all = (wanted) => lines.filter(([name, kind]) => (name === '*' || name === situation) && kind === wanted);
  const files = Object.fromEntries(all('file').map(([, , name, content]) => [name, content]));
  writeFiles(folder, files);
  const values = valuesAt(folder, Object.keys(files)).set('<machine>', machine);
  const filled = (text) =>
    text.replace(/"<file system>"|<site>|<machine>|<(identity|ctime) of [^>]+>/g, (name) => values.get(name));
  const literal = (value) => (typeof value === 'string' ? `'${filled(value).replaceAll("'", "''")}'` : value);
  const inserts = all('row').map(
    ([, , table, row]) => `INSERT INTO ${table} (${Object.keys(row)}) VALUES (${Object.values(row).map(literal)})`,
  );
  return [...all('sql').map(([, , statement]) => statement), ...inserts];
}
