// npm run faults -- [--store sqlite|postgres] [--files N] [--faults N] [--seed N]
import { parseArgs } from 'node:util';
import { builtProgram } from '../support/program.mjs';
import { faultRun } from './fault-run.mjs';

const text = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({
  options: { store: text('sqlite,postgres'), files: text('10000'), faults: text('120'), seed: text('1') },
});
const [files, faults, seed] = [values.files, values.faults, values.seed].map(Number);

for (const name of values.store.split(',')) {
  const postgres =
    name === 'postgres' && (await (await import('../../test/support/postgres-server.mjs')).startPostgres());
  try {
    const store = postgres ? await postgres.newDatabase() : undefined;
    const { passed, kills, pauses, interrupted, assumed, wrong, site } = await faultRun({
      program: builtProgram,
      store,
      files,
      faults,
      seed,
    });
    console.log(
      `${name}, seed ${seed}: ${files} files, ${kills} kills, ${pauses} pauses, ${interrupted} Processes interrupted, ${assumed} assumed`,
    );
    console.log(
      `  ${Object.entries(wrong)
        .map(([what, count]) => `${what} ${count}`)
        .join(', ')}`,
    );
    if (!passed) {
      console.log(`  FAILED. The folder is kept: ${site}`);
      process.exitCode = 1;
    }
  } finally {
    if (postgres) await postgres.stop();
  }
}
