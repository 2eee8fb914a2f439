export const FAULTS = ['fail', 'lose', 'kill', 'cut'];
const TROUBLES = ['cleaner', 'unmount', 'stale', 'outage', 'pause', 'overwrite', 'lazyWriter', 'hold', 'cancel'];
const TARGETS = [
  ['out/'],
  ['out/'],
  ['bank:/in/'],
  ['out/', 'bank:/in/'],
  ['out/', 'copy/new/'],
  ['bank:/in/', 'out/'],
];

/**
 * What a seed runs: one rule, a few files, and some kinds of trouble. Each seed leaves most kinds out, since a run
 * with all of them rarely gets far enough to meet any at a bad moment.
 */
export function chooseScenario(random) {
  const targets = random.pick(TARGETS);
  const isLocal = targets.every((target) => !target.includes(':'));
  const isCrowd = random.chance(0.02);
  const source = random.pick(['local', 'local', 'local', 'local', 'partner', 'mailbox']);
  return {
    source,
    targets,
    ifExists: random.pick(['replace', 'replace', 'fail', 'rename', ...(isLocal ? ['append', 'append'] : [])]),
    onSuccess: random.pick(['keep', 'delete', 'delete', 'move']),
    /** All files go to one name. */
    oneName: !isCrowd && random.chance(0.15),
    /** 'recorded' is a partner that remembers what it has published. */
    upload: random.pick(['staged', 'staged', 'direct', 'recorded']),
    files: isCrowd ? 13 : random.between(1, 4),
    isCrowd,
    namesTaken: random.chance(0.15),
    mounts: random.some(['in', 'out', 'copy', 'sent'], 0.5),
    areShares: random.chance(0.3),
    hasLinuxCalls: random.chance(0.7),
    hasConsumer: random.chance(0.7),
    hasOperator: random.chance(0.7),
    endsWithCut: random.chance(0.4),
    faults: random.some(FAULTS, 0.6),
    mostFaults: random.between(1, 8),
    faultRate: random.pick([0.005, 0.02, 0.05]),
    troubles: new Set(random.some(TROUBLES, 0.25)),
  };
}

/** The scenario's dropgate.yaml. */
export function configurationOf({ source, targets, ifExists, onSuccess, oneName, upload }) {
  const archive = source === 'local' ? 'sent/' : '/sent/';
  return {
    node: 'simulated',
    state: 'state',
    queue: { lease: '1s', checkpoint: 64 },
    retry: { short: { wait: '40ms', attempts: 4 }, long: { wait: '200ms', attempts: 4 } },
    partners: {
      bank: { url: 'sftp://acme@bank.invalid', password: 'unused', upload: upload === 'direct' ? upload : 'staged' },
    },
    watch: [{ name: 'inbox', path: source === 'local' ? 'in' : 'bank:/out' }],
    default: {
      send: targets.map((target) => (oneName ? `${target}all.dat` : target)),
      ifExists,
      onSuccess: onSuccess === 'move' ? { move: archive } : onSuccess,
    },
  };
}
