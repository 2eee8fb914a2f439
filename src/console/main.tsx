import { render, type VNode } from 'preact';
import { access } from './data/call.ts';
import { openSession } from './data/session.ts';
import { useShared } from './data/shared.ts';
import { Loading, Notice } from './parts/states.tsx';
import { Shell } from './shell.tsx';
import { restoreTheme } from './theme.ts';

function Console(): VNode {
  const now = useShared(access);
  if (now.state === 'signed-in') return <Shell session={now.session} />;
  if (now.state === 'checking') return <Loading />;
  return (
    <main class="gate">
      <img src="/icon.svg" alt="" width="44" height="44" />
      <h1>Sign in to dropgate</h1>
      {now.reason && <Notice tone={now.state === 'unreachable' ? 'bad' : 'warn'}>{now.reason}</Notice>}
      <p>Run this where dropgate runs, and open the link that it prints. Each link works once.</p>
      <pre class="lines">dropgate console</pre>
      <button type="button" onClick={openSession}>
        Try again
      </button>
    </main>
  );
}

restoreTheme();
render(<Console />, document.getElementById('console') as HTMLElement);
void openSession();
// A link that is pasted into an open console changes only the fragment, and loads nothing.
addEventListener('hashchange', () => location.hash.startsWith('#sign-in=') && openSession());
