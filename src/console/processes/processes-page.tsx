import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LibraryProcess } from '../../api/editing.ts';
import { href, navigate, type Query } from '../data/location.ts';
import { useMay } from '../data/session.ts';
import { useShared } from '../data/shared.ts';
import { useQuery } from '../data/use-query.ts';
import { Badge } from '../parts/badge.tsx';
import { Icon } from '../parts/icon.tsx';
import { Card, Heading } from '../parts/layout.tsx';
import { Empty, Loaded } from '../parts/states.tsx';
import { Name } from '../parts/text.tsx';
import { ProcessEditor, unsavedTexts } from './process-editor.tsx';

export function ProcessesPage({ query }: { query: Query }): VNode {
  const answer = useQuery('processes', {});
  return (
    <>
      <Heading title="Processes" lead="The library that rules and people submit from.">
        {useMay('admin') && (
          <a class="button" href={href('/processes', { new: 'yes' })}>
            <Icon name="plus" /> New Process
          </a>
        )}
      </Heading>
      <Loaded answer={answer}>{({ items }) => <Library read={items} query={query} reload={answer.reload} />}</Loaded>
    </>
  );
}

function Library({ read, query, reload }: { read: LibraryProcess[]; query: Query; reload(): void }): VNode {
  const unsaved = useShared(unsavedTexts);
  // What a save gave back stands in until the library is next read.
  const [written, setWritten] = useState<{ over: LibraryProcess[]; items: LibraryProcess[] }>();
  const items = written?.over === read ? written.items : read;
  const chosen = query.new ? undefined : query.file ? items.find(({ file }) => file === query.file) : items[0];

  function onSaved(saved: LibraryProcess): void {
    const all = [...items.filter(({ file }) => file !== saved.file), saved];
    setWritten({ over: read, items: all.sort((a, b) => a.file.localeCompare(b.file)) });
    navigate('/processes', { file: saved.file }, 'replace');
  }

  if (!chosen && !query.new) {
    return (
      <div class="card">
        <Empty icon="processes" title={query.file ? 'The library has no such Process' : 'The library is empty'}>
          <p>A Process is a list of steps, such as copies and commands, in a .cdp file beside the rules.</p>
        </Empty>
      </div>
    );
  }
  return (
    <div class="with-index">
      <Card title="Library">
        <nav class="index" aria-label="Library">
          {items.length === 0 && <p class="faint">Empty so far</p>}
          {items.map(({ file, problems }) => (
            <a key={file} href={href('/processes', { file })} aria-current={file === chosen?.file ? 'true' : undefined}>
              <Name>{file}</Name>
              {unsaved.has(file) ? (
                <Badge tone="warn">Unsaved</Badge>
              ) : (
                problems.some(({ severity }) => severity === 'error') && <Badge tone="bad">Errors</Badge>
              )}
            </a>
          ))}
        </nav>
      </Card>
      <ProcessEditor key={chosen?.file ?? ''} process={chosen} onSaved={onSaved} onDiscarded={reload} />
    </div>
  );
}
