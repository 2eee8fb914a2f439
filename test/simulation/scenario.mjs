const FAULTS = ['fail', 'lose', 'kill', 'cut'];
const TROUBLES = ['cleaner', 'unmount', 'stale', 'outage', 'pause', 'overwrite', 'lazyWriter', 'hold', 'cancel'];
/** These two make a seed several times as long, or cut it short. */
const CHANCE_OF = { pause: 0.1, cancel: 0.1 };
const TARGETS = [
  ['out/'],
  ['out/'],
  ['bank:/in/'],
  ['out/', 'bank:/in/'],
  ['out/', 'copy/new/'],
  ['bank:/in/', 'out/'],
];
const STEPS = ['trigger', 'with', 'gzip', 'verify'];
const DISPOSITIONS = { replace: 'rpl', fail: 'new', append: 'mod' };

/**
 * What a seed runs: one rule, a few files, and some kinds of trouble. Each seed leaves most kinds out, since a run
 * with all of them rarely gets far enough to meet any at a bad moment.
 */
export function chooseScenario(random) {
  const isCrowd = random.chance(0.01);
  return {
    ...chooseRule(random, isCrowd),
    /** 'recorded' is a partner that remembers what it has published. */
    upload: random.pick(['staged', 'staged', 'direct', 'recorded']),
    /** A crowd is large enough to be synced by one `syncfs`. */
    files: isCrowd ? 13 : random.pick([1, 1, 2, 2, 3, 4]),
    isCrowd,
    namesTaken: random.chance(0.15),
    mounts: random.some(['in', 'out', 'copy', 'sent'], 0.5),
    areShares: random.chance(0.3),
    hasLinuxCalls: random.chance(0.7),
    hasConsumer: random.chance(0.7),
    hasOperator: random.chance(0.7),
    endsWithCut: random.chance(0.4),
    faults: random.some(FAULTS, 0.6),
    mostFaults: random.between(1, 6),
    faultRate: random.pick([0.01, 0.03, 0.06]),
    troubles: new Set(TROUBLES.filter((name) => random.chance(CHANCE_OF[name] ?? 0.25))),
  };
}

function chooseRule(random, isCrowd) {
  const targets = random.pick(TARGETS);
  const isLocal = targets.every((target) => !target.includes(':'));
  const source = random.pick(['local', 'local', 'local', 'local', 'partner', 'mailbox']);
  const ifExists = random.pick(['replace', 'replace', 'fail', 'rename', ...(isLocal ? ['append', 'append'] : [])]);
  const onSuccess = random.pick(['keep', 'delete', 'delete', 'move']);
  const fits = (step) => !(step === 'gzip' && ifExists === 'append') && !(step === 'with' && source === 'mailbox');
  const steps = random.chance(0.3) ? random.some(STEPS, 0.45).filter(fits) : [];
  let work = 'send';
  if (ifExists === 'fail' && onSuccess === 'delete' && targets.length === 1) work = random.pick(['send', 'move']);
  else if (source === 'local' && isLocal && ifExists !== 'rename' && steps.length === 0 && random.chance(0.3)) {
    work = 'process';
  }
  /** All files go to one name. */
  const oneName = !isCrowd && work !== 'move' && !steps.includes('with') && random.chance(0.15);
  return { source, targets, ifExists, onSuccess, steps, work, oneName };
}

/** The scenario's files: its configuration, and its Process if it has one. */
export function configurationOf(scenario) {
  const { source, targets, ifExists, oneName, work } = scenario;
  const copy = (target, index) =>
    `s${index} copy from (file=&F) to (file=${target}${oneName ? 'all.dat' : '&N'} disp=${DISPOSITIONS[ifExists]})`;
  const settings = {
    node: 'simulated',
    state: 'state',
    queue: { lease: '1s', checkpoint: 64 },
    retry: { short: { wait: '40ms', attempts: 4 }, long: { wait: '200ms', attempts: 4 } },
    partners: { bank: { url: 'sftp://acme@bank.invalid', password: 'unused' } },
    watch: [{ name: 'inbox', path: source === 'local' ? 'in' : 'bank:/out' }],
    default: ruleOf(scenario),
  };
  const files = { '/site/dropgate.yaml': JSON.stringify(settings) };
  if (work === 'process') files['/site/copy.cdp'] = `p process\n${targets.map(copy).join('\n')}\n`;
  return files;
}

function ruleOf({ source, targets, ifExists, onSuccess, oneName, work, steps }) {
  const to = targets.map((target) => (oneName ? `${target}all.dat` : target));
  const afterwards = onSuccess === 'move' ? { move: source === 'local' ? 'sent/' : '/sent/' } : onSuccess;
  const keys = {
    trigger: { trigger: { name: '{name}.done', contents: 'sha256' } },
    with: { with: ['{stem}.xml'] },
    gzip: { transform: ['gzip'] },
    verify: { verify: { header: '^\\[', unique: true } },
  };
  const works = {
    send: { send: to, ifExists, onSuccess: afterwards },
    move: { move: to[0] },
    process: { process: 'copy.cdp', args: '&F=%FA_FILE_FOUND. &N=%FA_NOT_PATH.', onSuccess: afterwards },
  };
  return Object.assign(works[work], ...steps.map((step) => keys[step]));
}
