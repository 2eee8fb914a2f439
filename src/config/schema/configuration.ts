import * as z from 'zod/mini';
import { channelSchema, heartbeatSchema } from './channels.ts';
import { expectSchema, followSchema, journalSchema, scheduleSchema } from './events.ts';
import {
  address,
  choice,
  command,
  duration,
  flag,
  integer,
  localPath,
  name,
  named,
  oneOrMore,
  optional,
  preset,
  required,
  secret,
  section,
  size,
  text,
  url,
} from './fields.ts';
import { partnerSchema, proxyUrl, retrySchema } from './partners.ts';
import { receiveSchema } from './receive.ts';
import { defaultSchema, errorSchema, ruleSchema } from './rule.ts';
import { testModeSchema } from './test-mode.ts';
import { watchSchema } from './watch.ts';

const keyPair = section('a part of a key pair', {
  cert: required(localPath, 'A PEM file with the certificate, and after it any intermediate ones.'),
  key: required(localPath, 'A PEM file with its private key.'),
});

const apiSchema = section('a setting of api', {
  tls: optional(keyPair, 'Serve HTTPS with this certificate.'),
  insecure: preset(flag, false, 'Allow plain HTTP off loopback, where tokens can be overheard.'),
  hosts: preset(z.array(text), [], 'More host names under which browsers reach the console.'),
  maxBody: preset(size('1KB', '1GiB'), '8MiB', 'The largest request.'),
  requestsPerMinute: preset(integer(1, 100_000_000), 6000, 'The most requests a minute for each token.'),
});

const queueSchema = section('a setting of queue', {
  parallel: preset(integer(1, 1024), 16, 'Slots in all. A slot runs one Process or one group of small files.'),
  perTarget: preset(integer(1, 1024), 4, 'Slots for one partner, or else one rule, or else one Process name.'),
  lease: preset(duration('100ms', '1h'), '4s', 'How long a silent core keeps its work before another takes over.'),
  taskTimeout: preset(
    duration('0s', '24d', /^(none|never)$/i),
    '24h',
    'For a run task that sets no time-out; or none.',
  ),
  restartTasks: preset(flag, false, 'Whether a run task that was interrupted runs again, unless it sets restart.'),
  checkpoint: preset(size(), '16MiB', 'Bytes between checkpoints, for a copy that sets no ckpt.'),
});

const custodySchema = section('a setting of custody', {
  path: optional(localPath, 'The folder. By default `custody` in the state folder.'),
  keep: preset(duration('0s', '100y'), '7d', 'How long the bytes of an assumed or cancelled delivery are kept.'),
  maxSize: preset(size('0', '9PB'), '10GB', 'The most that it holds. When it is full, sources stay where they are.'),
});

const historySchema = section('a setting of history', {
  keep: preset(duration('0s', '100y', /^forever$/i), '90d', 'How long records are kept; or forever.'),
});

const logSchema = section('a setting of log', {
  level: preset(choice('debug', 'info', 'warn', 'error'), 'info', 'The least serious messages that are logged.'),
  maxSize: preset(size('1KB'), '10MB', 'The size at which a new log file is started.'),
  keep: preset(integer(1, 10_000), 10, 'How many log files are kept.'),
  snaps: preset(integer(0, 10_000), 50, 'How many first-failure reports are kept.'),
});

const warnSchema = section('a setting of warn', {
  diskBelow: preset(size('0', '9PB'), '500MB', 'Raise DiskLow when less than this is free.'),
  certificate: preset(duration('0s', '100y'), '30d', 'Raise CertificateExpiring this long before one ends.'),
});

const coreSchema = section('a setting of core', {
  url: required(url('https', 'http'), "The core's API, as in https://hub:7363."),
  token: secret('A token from `dropgate token` on the core.'),
  ca: optional(localPath, "A PEM file with the authorities that may sign the core's certificate."),
  proxy: optional(proxyUrl, 'A proxy through which the core is reached: http://host:port or socks5://host:port.'),
  insecure: preset(flag, false, 'Allow plain http:// off loopback, where the token can be overheard.'),
});

export const configurationSchema = section('a setting', {
  $schema: optional(text, 'Where editors find this schema. dropgate does not read it.'),
  node: optional(name, "This node's name in records and to partners. By default the host's name."),
  state: preset(localPath, '../data/state', 'The folder for the database, logs, keys and the token.'),
  listen: preset(address, '127.0.0.1:7363', 'Where the API, the console and the gatekeeper are served.'),
  api: preset(apiSchema, {}, 'TLS and limits for the API.'),
  watch: preset(z.array(watchSchema), [], 'The folders to watch.'),
  rules: optional(
    z.union([z.array(ruleSchema), localPath]),
    'The rules, or a folder of YAML files that list them and are read in name order. The first that matches wins.',
  ),
  default: optional(
    defaultSchema,
    'What to do with a file that no rule matches. Without it, it is recorded as unmatched.',
  ),
  error: optional(errorSchema, 'What to do about a fault event that no rule matches.'),
  processes: optional(
    oneOrMore(localPath),
    "The folders whose *.cdp files are the library. By default the rules' folder.",
  ),
  programs: preset(
    named(command),
    {},
    'Shell commands that run in place of the mainframe or Windows programs that Processes call, by their names.',
  ),
  schedules: preset(z.array(scheduleSchema), [], 'Processes that are submitted at set times.'),
  retry: optional(retrySchema, 'How faults that can pass are retried.'),
  queue: preset(queueSchema, {}, 'How much runs at once.'),
  testMode: optional(testModeSchema, 'Let only some work run, and keep the rest back.'),
  custody: preset(custodySchema, {}, 'Where dropgate keeps its own copy of files that are fetched or must wait.'),
  history: preset(historySchema, {}, 'How long history is kept.'),
  log: preset(logSchema, {}, 'The log files in the state folder.'),
  warn: preset(warnSchema, {}, 'When to warn of trouble ahead.'),
  core: optional(coreSchema, 'Be an agent only, of a core elsewhere.'),
  store: optional(
    url('postgres', 'postgresql'),
    'A PostgreSQL database that several cores share. By default SQLite in the state folder.',
  ),
  partners: preset(named(partnerSchema), {}, 'Other machines to deliver to and fetch from, by name.'),
  identity: optional(keyPair, 'The certificate shown to other dropgates. By default one is made in the state folder.'),
  receive: optional(receiveSchema, 'Let other dropgates deliver to this one.'),
  notify: preset(named(channelSchema), {}, 'Channels for notifications, by name.'),
  heartbeat: optional(heartbeatSchema, 'An outside monitor that is called while dropgate is healthy.'),
  expect: preset(z.array(expectSchema), [], 'Files that must have come by a set time, or else FileMissing is raised.'),
  follow: preset(z.array(followSchema), [], 'Log files whose lines become events.'),
  journal: preset(z.array(journalSchema), [], 'Parts of the systemd journal whose messages become events.'),
});

export type WrittenConfiguration = z.output<typeof configurationSchema>;
