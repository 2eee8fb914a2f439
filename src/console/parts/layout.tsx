import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { printable } from '../../base/names.ts';
import type { Paging } from '../data/use-pages.ts';
import { Name } from './text.tsx';

export function Heading(props: { title: string; lead?: ComponentChildren; children?: ComponentChildren }): VNode {
  useEffect(() => {
    document.title = `${printable(props.title)} · dropgate`;
  }, [props.title]);
  return (
    <header class="heading">
      <div>
        <h1>
          <Name>{props.title}</Name>
        </h1>
        {props.lead && <p>{props.lead}</p>}
      </div>
      <div class="actions">{props.children}</div>
    </header>
  );
}

export function Card(props: { title: string; aside?: ComponentChildren; children: ComponentChildren }): VNode {
  return (
    <section class="card" aria-label={props.title}>
      <header>
        <h2>{props.title}</h2>
        {props.aside}
      </header>
      {props.children}
    </section>
  );
}

export interface Tab {
  label: string;
  href: string;
  current: boolean;
  count?: string;
}

export function Tabs({ label, tabs }: { label: string; tabs: Tab[] }): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map((tab) => (
        <a key={tab.label} href={tab.href} aria-current={tab.current ? 'true' : undefined}>
          {tab.label} {tab.count && <span class="count">{tab.count}</span>}
        </a>
      ))}
    </nav>
  );
}

export function Pager({ paging: { page, previous, next } }: { paging: Paging }): VNode | null {
  if (!previous && !next) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <span>Page {page}</span>
      <button type="button" disabled={!previous} onClick={previous}>
        Previous
      </button>
      <button type="button" disabled={!next} onClick={next}>
        Next
      </button>
    </nav>
  );
}

/** Terms and their values. One without a value is left out. */
export function Facts({ facts }: { facts: [string, ComponentChildren][] }): VNode {
  return (
    <dl class="facts">
      {facts
        .filter(([, value]) => value || value === 0)
        .map(([term, value]) => (
          <div key={term}>
            <dt>{term}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
