import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import type { Session } from '../api/routes.ts';
import { followStream, live } from './data/live.ts';
import { href, type PageAddress, place } from './data/location.ts';
import { signOut } from './data/session.ts';
import { useShared } from './data/shared.ts';
import { toast, useAction } from './data/use-action.ts';
import { EventsPage } from './events/events-page.tsx';
import { CustodyPage } from './files/custody.tsx';
import { EntryPage } from './files/entry-page.tsx';
import { FilesPage } from './files/files-page.tsx';
import { OverviewPage } from './overview/overview-page.tsx';
import { Icon, IconButton, type IconName } from './parts/icon.tsx';
import { Empty, Notice } from './parts/states.tsx';
import { count, Name } from './parts/text.tsx';
import { ProcessesPage } from './processes/processes-page.tsx';
import { QueuePage } from './queue/queue-page.tsx';
import { RulesPage } from './rules/rules-page.tsx';
import { SetupPage } from './setup/setup-page.tsx';
import { switchTheme } from './theme.ts';

const pages: Record<string, { label: string; icon: IconName; show(at: PageAddress): VNode }> = {
  '': { label: 'Overview', icon: 'overview', show: () => <OverviewPage /> },
  files: {
    label: 'Files',
    icon: 'files',
    show({ item, query }) {
      if (item === 'custody') return <CustodyPage />;
      return item ? <EntryPage number={Number(item)} /> : <FilesPage query={query} />;
    },
  },
  queue: { label: 'Queue', icon: 'queue', show: ({ query }) => <QueuePage query={query} /> },
  rules: { label: 'Rules', icon: 'rules', show: () => <RulesPage /> },
  setup: { label: 'Setup', icon: 'setup', show: () => <SetupPage /> },
  processes: { label: 'Processes', icon: 'processes', show: ({ query }) => <ProcessesPage query={query} /> },
  events: { label: 'Events', icon: 'events', show: ({ query }) => <EventsPage query={query} /> },
};

export function Shell({ session }: { session: Session }): VNode {
  const at = useShared(place);
  const main = useRef<HTMLElement>(null);
  const view = `${at.page}/${at.item}`;
  const shown = useRef(view);
  useEffect(followStream, []);
  useEffect(() => {
    if (shown.current === view) return;
    shown.current = view;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [view]);
  return (
    <div class="shell">
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to the page
      </button>
      <Sidebar session={session} current={at.page} />
      <main ref={main} tabIndex={-1}>
        <Connection />
        <TestMode />
        <Page key={view} at={at} />
      </main>
      <Toasts />
    </div>
  );
}

function Page({ at }: { at: PageAddress }): VNode {
  const [error] = useErrorBoundary();
  if (error) return <Notice tone="bad">This page cannot be shown: {String(error)}</Notice>;
  const page = Object.hasOwn(pages, at.page) ? pages[at.page] : undefined;
  if (page) return page.show(at);
  return (
    <Empty icon="search" title="There is no such page">
      <a href={href('/')}>Go to the overview</a>
    </Empty>
  );
}

function Sidebar({ session, current }: { session: Session; current: string }): VNode {
  const { status } = useShared(live);
  const { run } = useAction();
  const queued = Object.values(status?.queue ?? {}).reduce((sum, length) => sum + length, 0);
  const counts: Record<string, number | undefined> = { '': status?.attention.length, queue: queued };
  return (
    <header class="sidebar">
      <div class="brand">
        <img src="/icon.svg" alt="" width="30" height="30" />
        <div>
          <strong>dropgate</strong>
          <span>{status?.node}</span>
        </div>
      </div>
      <nav aria-label="Console">
        {Object.entries(pages).map(([page, { label, icon }]) => (
          <a key={page} href={href(`/${page}`)} aria-current={page === current ? 'page' : undefined}>
            <Icon name={icon} />
            {label}
            {counts[page] ? <span class={page ? 'count' : 'count warn'}>{count(counts[page])}</span> : undefined}
          </a>
        ))}
      </nav>
      <div class="account">
        <div>
          <strong>{session.actor.replace(/^console:/, '')}</strong>
          <span>{session.role}</span>
        </div>
        <IconButton icon="theme" label="Switch between light and dark" onClick={switchTheme} />
        <IconButton icon="leave" label="Sign out" onClick={() => run(signOut)} />
      </div>
    </header>
  );
}

function Connection(): VNode | null {
  const { error } = useShared(live);
  return error ? <Notice tone="bad">{error.message} What you see may be out of date. Trying again…</Notice> : null;
}

function TestMode(): VNode | null {
  const { status } = useShared(live);
  if (!status?.testMode) return null;
  return (
    <aside class="test-mode" aria-label="Test mode">
      <Notice tone="warn">
        <strong>Test mode is on:</strong> <Name>{status.testMode}</Name>.{' '}
        <a href={href('/queue', { show: 'held' })}>See what is held</a>
      </Notice>
    </aside>
  );
}

function Toasts(): VNode {
  const shown = useShared(toast);
  useEffect(() => {
    // A failure stays until it has been read.
    const timer = shown && !shown.failed ? setTimeout(() => toast.set(undefined), 5000) : undefined;
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div class="toasts" aria-live="polite">
      {shown && (
        <div class={shown.failed ? 'toast bad' : 'toast good'}>
          <Icon name={shown.failed ? 'alert' : 'check'} />
          <p>{shown.text}</p>
          <IconButton icon="close" label="Dismiss" onClick={() => toast.set(undefined)} />
        </div>
      )}
    </div>
  );
}
