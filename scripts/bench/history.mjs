import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { remove, smallFiles } from './data.mjs';
import { copyTime, onceTime } from './local.mjs';
import { alternate, comparison, figure } from './measure.mjs';
import { newSite } from './site.mjs';

const FILES = 10_000;
const COPIES = 100;

/** A store with 10,000 real deliveries, and 99 copies of their records and claims, each renamed by `renamed`. */
async function millionRecords(renamed) {
  const site = await newSite({ from: smallFiles(FILES) });
  await site.once();
  const store = new DatabaseSync(site.database);
  store.exec('BEGIN');
  for (const table of ['entries', 'claims']) {
    const columns = store
      .prepare(`PRAGMA table_info(${table})`)
      .all()
      .map(({ name }) => name);
    const changed = {
      number: `number + ${FILES} * @copy`,
      path: renamed('path'),
      search: renamed('search'),
    };
    const values = columns.map((name) => changed[name] ?? name);
    const insert = store.prepare(
      `INSERT INTO ${table} (${columns}) SELECT ${values} FROM ${table} WHERE number <= ${FILES}`,
    );
    for (let copy = 1n; copy < COPIES; copy++) insert.run({ copy });
  }
  store.exec(`UPDATE counters SET value = ${FILES * COPIES} WHERE name = 'entries'`);
  store.exec(`DELETE FROM claims WHERE number <= ${FILES}`);
  store.exec('COMMIT');
  store.close();
  return site;
}

export async function history(runs) {
  const from = smallFiles(FILES);
  const dated = await millionRecords((column) => `'day-' || @copy || '/' || ${column}`);
  // The worst case for the index of claims: 99 old names sort between any two new ones.
  const full = await millionRecords((column) => `${column} || '.' || @copy`);
  const withHistory = (old) => async () => {
    const site = await newSite({ from });
    cpSync(join(old.folder, 'state'), join(site.folder, 'state'), { recursive: true });
    return copyTime(from, site.once, site.to).finally(() => remove(join(site.folder, 'state')));
  };
  const [none, apart, among] = await alternate(runs, [() => onceTime(from), withHistory(dated), withHistory(full)]);

  full.configure({ watch: undefined, default: undefined });
  const agent = await full.start();
  await full.api('/status');
  const search = (name, found) => async () => {
    const askedAt = performance.now();
    assert.equal((await full.api(`/history?name=${name}`)).items.length, found);
    return performance.now() - askedAt;
  };
  // Fewer matches than a page holds, so that all records are looked at.
  const searches = await alternate(5, [
    search('file-4711.dat.42', 1),
    search('no-such-name', 0),
    search('file-47*1.dat', 11),
  ]);
  await agent.stop();
  return [
    figure('A million history records: the slowest of three searches by name', Math.max(...searches), 'ms'),
    comparison('A million history records: the backlog, old names apart', 'with none', [none, apart]),
    comparison('A million history records: the backlog, old names among the new', 'with none', [none, among]),
  ];
}
