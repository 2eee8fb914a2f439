// npm run bench -- [--runs N] [--quick] [--write] [NAME ...]
import { execFileSync } from 'node:child_process';
import { cpus, release } from 'node:os';
import { parseArgs } from 'node:util';
import { cluster, clusterHistory } from './cluster.mjs';
import { remove, scratch } from './data.mjs';
import { farNodeLarge, farNodeSmall, farSftpLarge, farSftpSmall } from './far.mjs';
import { history } from './history.mjs';
import { backlog, flood, large, latency } from './local.mjs';
import { patience } from './measure.mjs';
import { remoteLarge, remoteSmall } from './remote.mjs';
import { commands, huge, idle, kept, many, million, rules } from './scale.mjs';
import { pgp, stepMemory } from './steps.mjs';
import { formatTable, writeIntoPage } from './table.mjs';
import { takeover } from './takeover.mjs';

const benchmarks = {
  latency,
  flood,
  backlog,
  large,
  pgp,
  stepMemory,
  remoteLarge,
  remoteSmall,
  farSftpLarge,
  farSftpSmall,
  farNodeLarge,
  farNodeSmall,
  idle,
  many,
  huge,
  kept,
  history,
  rules,
  commands,
  takeover,
  cluster,
  clusterHistory,
  million,
};
const { values, positionals } = parseArgs({
  options: { runs: { type: 'string', default: '5' }, quick: { type: 'boolean' }, write: { type: 'boolean' } },
  allowPositionals: true,
});
const names =
  positionals.length > 0 ? positionals : Object.keys(benchmarks).filter((name) => !values.quick || name !== 'million');
if (values.quick) patience.ms = 15_000;

function refuse(message) {
  console.error(message);
  process.exit(2);
}

// Reading these slows every start of Node, the bare one too, which would flatter the ratios.
delete process.env.NODE_EXTRA_CA_CERTS;
process.on('exit', () => remove(scratch)).on('SIGINT', () => process.exit(130));
if (!names.every((name) => name in benchmarks)) refuse(`The benchmarks are: ${Object.keys(benchmarks).join(', ')}`);
try {
  execFileSync('which', ['lsyncd', 'rsync', 'rclone', 'sftp', 'gpg']);
} catch {
  refuse('A peer is missing. Install them: apt-get install lsyncd rsync rclone gnupg openssh-server postgresql');
}

console.error(`${cpus().length} x ${cpus()[0].model}, Linux ${release()}, Node ${process.version}`);
const all = [];
for (const name of names) {
  const startedAt = performance.now();
  try {
    const rows = await benchmarks[name](Number(values.runs));
    all.push(...rows);
    if (values.write) writeIntoPage(rows);
    console.error(`${name}, in ${Math.round((performance.now() - startedAt) / 1000)} s:`);
    for (const row of rows) console.error(`  ${Object.values(row).join('; ')}`);
  } catch (error) {
    console.error(`${name} failed: ${error.stack}`);
    process.exitCode = 1;
  }
}
console.log(`\n${formatTable(all)}`);
// A benchmark that failed may have left its programs running.
process.exit();
