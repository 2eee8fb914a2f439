import type { VNode } from 'preact';
import type { ExpectStatus, MemberReport, PartnerStatus } from '../../api/types.ts';
import { call } from '../data/call.ts';
import { useMay } from '../data/session.ts';
import { toast, useAction } from '../data/use-action.ts';
import { type Label, Labelled } from '../parts/badge.tsx';
import { Card } from '../parts/layout.tsx';
import { Name, since, Time } from '../parts/text.tsx';

const roleLabels: Record<MemberReport['role'], Label> = {
  gatekeeper: ['Gatekeeper', 'busy'],
  core: ['Core', 'busy'],
  standby: ['Standby', 'quiet'],
  agent: ['Agent', 'quiet'],
};

export function Agents({ members }: { members: MemberReport[] }): VNode {
  return (
    <Card title="Agents">
      <ul class="rows">
        {members.length === 0 && <li class="faint">None has reported yet.</li>}
        {members.map(({ id, node, host, pid, version, startedAt, role, problems }) => (
          <li key={id}>
            <div>
              <strong>{node}</strong>
              <p class="sub">
                {host !== node && `${host} · `}pid {pid} · version {version} · up {since(startedAt)}
              </p>
              {problems.map((problem) => (
                <p key={problem} class="sub bad">
                  {problem}
                </p>
              ))}
            </div>
            <Labelled as={roleLabels[role]} />
          </li>
        ))}
      </ul>
    </Card>
  );
}

export const partnerLabels: Record<PartnerStatus['state'], Label> = {
  unknown: ['Not tried yet', 'quiet'],
  up: ['Up', 'good'],
  down: ['Down', 'bad'],
  paused: ['Paused', 'warn'],
};

export function Partners({ partners }: { partners: PartnerStatus[] }): VNode {
  const mayPause = useMay('operator');
  const { run } = useAction();
  const pause = (name: string, paused: boolean): Promise<void> =>
    run(async () => {
      await call('pausePartner', { name, paused });
      toast.set({ text: `The partner ${name} is ${paused ? 'paused' : 'resumed'}.` });
    });
  return (
    <Card title="Partners">
      <ul class="rows">
        {partners.map(({ name, url, state, problem, since: changedAt }) => (
          <li key={name}>
            <div>
              <strong>{name}</strong> <Labelled as={partnerLabels[state]} />{' '}
              {state === 'down' && changedAt && <span class="faint">for {since(changedAt)}</span>}
              <p class="sub code">{url}</p>
              {problem && state === 'down' && <p class="sub bad">{problem}</p>}
            </div>
            {mayPause && (
              <button type="button" class="small" onClick={() => pause(name, state !== 'paused')}>
                {state === 'paused' ? 'Resume' : 'Pause'}
              </button>
            )}
          </li>
        ))}
      </ul>
    </Card>
  );
}

export const expectLabels: Record<ExpectStatus['state'], Label> = {
  late: ['Late', 'bad'],
  due: ['Due', 'quiet'],
  arrived: ['Arrived', 'good'],
};

export function Expected({ expects }: { expects: ExpectStatus[] }): VNode {
  const rank = ({ state }: ExpectStatus): number => Object.keys(expectLabels).indexOf(state);
  return (
    <Card title="Expected files">
      <ul class="rows">
        {expects
          .toSorted((a, b) => rank(a) - rank(b) || a.dueAt - b.dueAt)
          .map(({ name, watch, file, state, dueAt }) => (
            <li key={name}>
              <div>
                <strong>{name}</strong>
                <p class="sub">
                  <Name code>{file}</Name> in {watch} · {state === 'late' ? 'was due' : 'deadline'} <Time at={dueAt} />
                </p>
              </div>
              <Labelled as={expectLabels[state]} />
            </li>
          ))}
      </ul>
    </Card>
  );
}
