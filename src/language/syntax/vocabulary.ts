// Which parameters each statement takes. Those in `withoutEffect` are accepted, and `check` says why they do nothing.

export type ParameterOwner = 'process' | 'submit' | 'copy' | 'from' | 'to' | 'task' | 'job' | 'symbol';

export interface Vocabulary {
  /** For messages. */
  title: string;
  valued: Set<string>;
  flags: Set<string>;
  withoutEffect: Map<string, string>;
}

const words = (list: string): string[] => list.split(' ').filter(Boolean);
const because = (reason: string, list: string): [string, string][] => words(list).map((key) => [key, reason]);

const MAINFRAME = 'only a mainframe can honour it';
const security = because('how a partner is encrypted is set under "partners" in the configuration', 'secure');

const tuning = because(
  'dropgate has no such setting',
  'fasp fasp.bandwidth fasp.filesize.threshold fasp.policy fasp.thresh zedc zfba ziip',
);

const processKeys = 'snode class prty hold retain startt notify notifyon pacct sacct newname';
const processExtras = [
  ...security,
  ...because('logins are set under "partners" in the configuration', 'snodeid pnodeid'),
  ...because('every copy is hashed with SHA-256', 'crc'),
  ...because('a Process always runs on the node that it is submitted to', 'pnode'),
  ...because('use "dropgate submit --wait" or "dropgate direct" to wait', 'maxdelay'),
  ...because('use "dropgate run --verbose"', 'tracel debug'),
  ...because('faults that can pass are always retried', 'requeue restart'),
  ...because('dropgate has no such setting', 'execprty'),
  ...tuning,
  ...because(MAINFRAME, 'plexclass case esf jobid jobname'),
];
const clauseExtras = [
  ...because('records are shaped by sysopts', 'dcb lrecl recfm'),
  ...because(
    MAINFRAME,
    'unit space vol volume label type typekey blksize dsorg dsntype dataclas mgmtclas storclas avgrec like keylen ' +
      'keyoff recorg secmodel select exclude replace noreplace alias ioexit dataexit resgdg sql dbparms datatype.zos ' +
      'msvgp link vsamcat expdt retpd eattr maxgens dskeylbl',
  ),
];
const copyKeys = 'ckpt compress extended primechar';
const copyExtras = [...security, ...tuning, ...because('every copy is hashed with SHA-256', 'crc')];

function vocabulary(title: string, valued: string, flags: string, extras: [string, string][]): Vocabulary {
  return { title, valued: new Set(words(valued)), flags: new Set(words(flags)), withoutEffect: new Map(extras) };
}

const clause = (title: string, keys: string): Vocabulary =>
  vocabulary(title, `file disp sysopts ${keys}`, 'pnode snode compress extended', [...clauseExtras, ...copyExtras]);

export const vocabularies: Record<ParameterOwner, Vocabulary> = {
  process: vocabulary('process', processKeys, '', processExtras),
  submit: vocabulary('submit', `file subnode ${processKeys}`, '', processExtras),
  copy: vocabulary('copy', `${copyKeys} answer`, 'compress extended', copyExtras),
  from: clause('from', copyKeys),
  to: clause('to', copyKeys),
  task: vocabulary('run task', 'pgm parm sysopts restart timeout retry answer', 'pnode snode', []),
  job: vocabulary('run job', 'file pgm sysopts', 'pnode snode', []),
  symbol: vocabulary('symbol', '', '', []),
};

const spellings = new Map([
  ['dsn', 'file'],
  ['dsname', 'file'],
  ['filename', 'file'],
  ['ext', 'extended'],
  ['prime', 'primechar'],
  ['comp', 'compress'],
  ['priority', 'prty'],
  ['localacct', 'pacct'],
  ['remoteacct', 'sacct'],
  ['local', 'pnode'],
  ['remote', 'snode'],
  ['localid', 'pnodeid'],
  ['remoteid', 'snodeid'],
  ['checkpoint', 'ckpt'],
]);

export function usualSpelling(key: string): string {
  return spellings.get(key) ?? key;
}
