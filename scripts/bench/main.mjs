// npm run bench -- [--runs N] [NAME ...]
import { execFileSync } from 'node:child_process';
import { cpus, release } from 'node:os';
import { parseArgs } from 'node:util';
import { cluster } from './cluster.mjs';
import { remove, scratch } from './data.mjs';
import { farNodeLarge, farNodeSmall, farSftpLarge, farSftpSmall } from './far.mjs';
import { history } from './history.mjs';
import { backlog, flood, large, latency } from './local.mjs';
import { remoteLarge, remoteSmall } from './remote.mjs';
import { commands, huge, idle, kept, many, rules } from './scale.mjs';
import { pgp, stepMemory } from './steps.mjs';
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
};
const { values, positionals } = parseArgs({
  options: { runs: { type: 'string', default: '5' } },
  allowPositionals: true,
});
const names = positionals.length > 0 ? positionals : Object.keys(benchmarks);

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

console.log(
  `${cpus().length} x ${cpus()[0].model}, Linux ${release()}, Node ${process.version}, ${values.runs} runs\n`,
);
console.log('| Work | Measured | Target | |\n|---|---|---|---|');
for (const name of names) {
  for (const { work, measured, target = '', reached } of await benchmarks[name](Number(values.runs))) {
    console.log(
      `| ${work} | ${measured} | ${target} | ${reached === undefined ? '' : reached ? 'reached' : 'missed'} |`,
    );
  }
}
