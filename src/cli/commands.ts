import type { Command } from 'commander';

interface CommandEntry {
  summary: string;
  load(): Promise<{ define(command: Command): void }>;
}

export const commands: Record<string, CommandEntry> = {
  init: { summary: 'create a starter configuration, rules and folders', load: () => import('./commands/init.ts') },
  run: { summary: 'watch and deliver', load: () => import('./commands/run.ts') },
  watch: { summary: 'watch one folder, with no configuration', load: () => import('./commands/watch.ts') },
  stop: { summary: 'stop the running dropgates', load: () => import('./commands/stop.ts') },
  check: { summary: 'check the configuration, or Process files', load: () => import('./commands/check.ts') },
  explain: {
    summary: 'show which rule takes a file or an event, and why',
    load: () => import('./commands/explain.ts'),
  },
  status: {
    summary: 'show watches, waiting files, partners and the queue',
    load: () => import('./commands/status.ts'),
  },
  history: { summary: 'show what became of files and Processes', load: () => import('./commands/history.ts') },
  statistics: { summary: 'search the statistics records', load: () => import('./commands/statistics.ts') },
  submit: { summary: 'queue a Process', load: () => import('./commands/submit.ts') },
  queue: { summary: 'list the Processes that run, wait or are held', load: () => import('./commands/queue.ts') },
  hold: { summary: 'hold Processes', load: () => import('./commands/hold.ts') },
  release: { summary: 'release held Processes', load: () => import('./commands/release.ts') },
  cancel: { summary: 'cancel Processes', load: () => import('./commands/cancel.ts') },
  retry: { summary: 'run failed Processes again', load: () => import('./commands/retry.ts') },
  resolve: { summary: 'end the doubt about a delivery', load: () => import('./commands/resolve.ts') },
  acknowledge: {
    summary: 'accept or reject a file from another dropgate',
    load: () => import('./commands/acknowledge.ts'),
  },
  custody: {
    summary: 'list the files that dropgate keeps, and give them back',
    load: () => import('./commands/custody.ts'),
  },
  direct: { summary: 'read commands in the direct command language', load: () => import('./commands/direct.ts') },
  event: { summary: 'raise an event', load: () => import('./commands/event.ts') },
  events: { summary: 'list events and their notifications', load: () => import('./commands/events.ts') },
  notify: { summary: 'test a notification channel', load: () => import('./commands/notify.ts') },
  fingerprint: {
    summary: "print this node's fingerprint for partners to pin",
    load: () => import('./commands/fingerprint.ts'),
  },
  partner: { summary: 'test, pause or resume a partner', load: () => import('./commands/partner.ts') },
  token: { summary: 'create, list and revoke API tokens', load: () => import('./commands/token.ts') },
  console: { summary: 'print a one-time sign-in link for the console', load: () => import('./commands/console.ts') },
  service: { summary: 'run dropgate as a system service', load: () => import('./commands/service.ts') },
  backup: { summary: 'copy the store, keys and custody into a file', load: () => import('./commands/backup.ts') },
  restore: { summary: 'bring a backup back', load: () => import('./commands/restore.ts') },
  store: { summary: 'move the store to PostgreSQL, or share it', load: () => import('./commands/store.ts') },
  import: { summary: 'convert a File Agent export', load: () => import('./commands/import.ts') },
};

/** What other tools call a command. */
export const otherNames = new Map([
  ['start', 'run'],
  ['validate', 'check'],
  ['log', 'history'],
  ['logs', 'history'],
]);
