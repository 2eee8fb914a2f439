import type { VNode } from 'preact';
import type { Status } from '../../api/operations.ts';
import type { WaitingFile, WatchStatus } from '../../api/types.ts';
import { formatBytes, plural } from '../../base/format.ts';
import { type Label, Labelled } from '../parts/badge.tsx';
import { Card } from '../parts/layout.tsx';
import { Name, since } from '../parts/text.tsx';

type Watch = Pick<WatchStatus, 'name' | 'path'> & Partial<WatchStatus> & { node?: string };

const labels: Record<WatchStatus['state'], Label> = {
  watching: ['Watching', 'good'],
  scanning: ['Scanning', 'busy'],
  unavailable: ['Unavailable', 'bad'],
};

/** Each node's watches once, however many dropgates run there, and the configured ones that none reports. */
export function watchesOf({ members, watches }: Status): Watch[] {
  const reported = new Map<string, Watch>();
  for (const member of members) {
    for (const watch of member.watches) {
      const key = JSON.stringify([member.node, watch.name]);
      if (reported.get(key)?.state !== 'unavailable') reported.set(key, { ...watch, node: member.node });
    }
  }
  const running = [...reported.values()];
  return [...running, ...watches.filter(({ name }) => !running.some((watch) => watch.name === name))];
}

export function Watches({ status }: { status: Status }): VNode {
  const watches = watchesOf(status);
  return (
    <Card title="Watches">
      <ul class="rows">
        {watches.length === 0 && <li class="faint">No folder is watched.</li>}
        {watches.map(({ name, node, path, state, problem, writerCheck, waiting = [], waitingCount = 0 }) => (
          <li key={`${node}:${name}`}>
            <div>
              <strong>{name}</strong> {node && node !== status.node && <span class="faint">on {node}</span>}
              <p class="sub">
                <Name code>{path}</Name>
              </p>
              {problem && <p class={state === 'unavailable' ? 'sub bad' : 'sub'}>{problem}</p>}
              {writerCheck?.works === false && state !== 'unavailable' && (
                <p class="sub">Open writers cannot be seen{writerCheck.reason ? `: ${writerCheck.reason}` : '.'}</p>
              )}
              {waitingCount > 0 && (
                <details>
                  <summary>{plural(waitingCount, 'file is', 'files are')} not ready yet</summary>
                  <WaitingFiles files={waiting} />
                </details>
              )}
            </div>
            <Labelled as={state ? labels[state] : ['Not running', 'warn']} />
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function WaitingFiles({ files }: { files: WaitingFile[] }): VNode {
  return (
    <ul class="waiting">
      {files.slice(0, 20).map((file) => (
        <li key={file.path}>
          <Name>{file.path}</Name>{' '}
          <span class="faint">
            {formatBytes(file.size)} · {since(file.since)} · <Name>{file.detail}</Name>
          </span>
        </li>
      ))}
      {files.length > 20 && <li class="faint">and more</li>}
    </ul>
  );
}
