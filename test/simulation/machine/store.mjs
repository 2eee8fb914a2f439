const NOW = '(SELECT now FROM simulated_clock)';
const ENTRIES = `SELECT number, state, status, error, cursor, steps, spec->>'$.file.version.mtime' AS mtime,
  blocked, waits_for FROM entries`;

/**
 * The real tables and statements, on one SQLite database in memory that serves seed after seed. Each commit is a
 * savepoint until it is synced, so a power cut can take the last ones back, as it does with a write-ahead log.
 */
export async function openDatabase({ connectSqlite, migrate }) {
  const connection = connectSqlite(':memory:');
  await migrate(connection, 'in memory');
  await connection.run('CREATE TABLE simulated_clock AS SELECT 0 AS now');
  const emptying = [];
  for (const { name } of await connection.all("SELECT name FROM sqlite_schema WHERE type = 'table'")) {
    await connection.run(`CREATE TABLE first_${name} AS SELECT * FROM ${name}`);
    emptying.push(`DELETE FROM ${name}`, `INSERT INTO ${name} SELECT * FROM first_${name}`);
  }
  const sql = await new Promise((resolve) => connection.transaction((tx) => new Promise(() => resolve(tx))));
  return { ...sql, emptying };
}

export class Store {
  #sql;
  #world;
  #unsynced = 0;
  #turn = Promise.resolve();
  /** The queue and the history as of the last commit. */
  entries = [];

  constructor(sql, world) {
    this.#sql = sql;
    this.#world = world;
  }

  async empty() {
    for (const statement of this.#sql.emptying) await this.#sql.run(statement);
    await this.#sync();
  }

  /** For the checks: no fault, no time. */
  query(statement, values) {
    return this.#inTurn(() => this.#sql.all(statement, values));
  }

  losePower() {
    return this.#inTurn(async () => {
      const { random } = this.#world;
      const kept = random.chance(0.6) ? 0 : random.between(0, this.#unsynced);
      if (kept < this.#unsynced) await this.#sql.run(`ROLLBACK TO commit${kept}`);
      await this.#sync();
      this.entries = await this.#sql.all(ENTRIES);
    });
  }

  /** The store as one program sees it. `program.product` gives the Fault class that it knows. */
  connect(program) {
    const { clock, fate, random } = this.#world;
    let wroteEntries = false;
    const execute = (method) => async (statement, values) => {
      if (program.dead) throw new Error('The program is dead');
      if (statement.includes(NOW)) await this.#sql.run('UPDATE simulated_clock SET now = ?', [this.#world.date()]);
      wroteEntries ||= writesEntries(statement);
      return this.#sql[method](statement, values);
    };
    const tx = { ...this.#sql, now: NOW, all: execute('all'), run: execute('run') };
    const refuse = () => new program.product.Fault('unavailable', 'Cannot use the store: input/output error');
    const pass = (kind, name) => fate.call(program, { side: 'store', kind, name, path: 'store', perform() {}, refuse });
    const whileAlive = (work) => work.finally(() => program.dead && new Promise(() => {}));

    const commit = async (work) => {
      const savepoint = `commit${this.#unsynced}`;
      await this.#sql.run(`SAVEPOINT ${savepoint}`);
      try {
        wroteEntries = false;
        const result = await work(tx);
        if (wroteEntries) pass('change', 'commit');
        this.#unsynced++;
        if (!wroteEntries) return result;
        this.entries = await this.#sql.all(ENTRIES);
        this.#world.onCommit(this.entries);
        return result;
      } catch (error) {
        await this.#sql.run(`ROLLBACK TO ${savepoint}`);
        await this.#sql.run(`RELEASE ${savepoint}`);
        throw error;
      }
    };

    const write = async (work, durable) => {
      const result = await this.#inTurn(() => commit(work));
      if (!durable) return result;
      await clock.sleep(random.next() * 2, program);
      pass('sync', 'sync');
      await this.#inTurn(() => this.#sync());
      return result;
    };

    return {
      ...tx,
      id: 'simulated',
      all: (statement, values) => whileAlive(this.#inTurn(() => tx.all(statement, values))),
      run: (statement, values) => whileAlive(write(() => tx.run(statement, values), true)),
      transaction: (work, { durable = true } = {}) => whileAlive(write(work, durable)),
      close: async () => {},
    };
  }

  async #sync() {
    await this.#sql.run('COMMIT');
    await this.#sql.run('BEGIN');
    this.#unsynced = 0;
  }

  #inTurn(work) {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }
}

const writers = new Map();

function writesEntries(statement) {
  if (!writers.has(statement)) writers.set(statement, /\b(UPDATE|INTO) entries\b/.test(statement));
  return writers.get(statement);
}
