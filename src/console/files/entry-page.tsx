import type { VNode } from 'preact';
import type { CommandResult, EntryDetail } from '../../api/operations.ts';
import type { Proof } from '../../api/types.ts';
import { formatBytes, formatDuration } from '../../base/format.ts';
import { href, navigate } from '../data/location.ts';
import { useQuery } from '../data/use-query.ts';
import { States } from '../parts/badge.tsx';
import { Commands, isInDoubt } from '../parts/commands.tsx';
import { titleOf } from '../parts/entry.tsx';
import { Icon } from '../parts/icon.tsx';
import { Card, Facts, Heading } from '../parts/layout.tsx';
import { Loaded, Notice } from '../parts/states.tsx';
import { count, Lines, Name } from '../parts/text.tsx';
import { InCustody } from './custody.tsx';
import { Acknowledge, ReceiptWords } from './receipt.tsx';
import { Timeline } from './timeline.tsx';

function followNewEntry([result]: CommandResult[]): void {
  if (result?.created !== undefined) navigate(`/files/${result.created}`);
}

export function EntryPage({ number }: { number: number }): VNode {
  const answer = useQuery('entry', { number }, { live: true });
  return (
    <>
      <a class="back" href={href('/files')}>
        <Icon name="back" /> All files
      </a>
      <Loaded answer={answer}>
        {(entry) => (
          <>
            <Heading title={titleOf(entry)} lead={<States entry={entry} />}>
              <Acknowledge entry={entry} />
              <Commands entries={[entry]} onDone={followNewEntry} />
            </Heading>
            {isInDoubt(entry) && <Doubt />}
            <div class="with-aside">
              <div>
                <Card title="Timeline">
                  <Timeline entry={entry} />
                </Card>
                {entry.text && (
                  <Card title="The Process as it was submitted">
                    <div class="body">
                      <Lines>{entry.text}</Lines>
                    </div>
                  </Card>
                )}
              </div>
              <div>
                <Details entry={entry} />
                <InCustody entry={entry} />
              </div>
            </div>
          </>
        )}
      </Loaded>
    </>
  );
}

function Doubt(): VNode {
  return (
    <Notice tone="bad">
      <strong>dropgate cannot tell whether this file arrived.</strong> It keeps the file, and neither sends it again nor
      calls it done. Later files for the same target wait. Ask the other side whether it has the file, and then say here
      whether it arrived.
    </Notice>
  );
}

const proofWords: Record<Proof, string> = {
  confirmed: 'Confirmed by the target',
  assumed: "Assumed: the target's answer was lost",
  'in-doubt': 'In doubt',
};

function Details({ entry }: { entry: EntryDetail }): VNode {
  const { source, targets, size, sha256, rule, process, endedAt, arrivedAt } = entry;
  const places = [...new Set(targets)].slice(0, 20).map((target) => (
    <p key={target}>
      <Name code>{target}</Name>
    </p>
  ));
  return (
    <Card title="Details">
      <Facts
        facts={[
          ['Number', entry.number],
          ['Watch', entry.watch],
          ['Source', source && <Name code>{source}</Name>],
          ['Delivered to', places.length > 0 && places],
          ['Proof', entry.proof && proofWords[entry.proof]],
          ['Receipt', entry.receipt && <ReceiptWords receipt={entry.receipt} />],
          ['Size', size !== undefined && `${formatBytes(size)}${size < 1000 ? '' : ` (${count(size)} bytes)`}`],
          ['SHA-256', sha256 && <Name code>{sha256}</Name>],
          ['Rule', rule && <a href={href('/files', { rule })}>{rule}</a>],
          ['Process', process],
          ['Partner', entry.partner],
          ['Submitted by', entry.submitter],
          ['Priority', process && entry.priority],
          ['Code', entry.code],
          ['Took', process && endedAt && formatDuration(Math.max(0, endedAt - arrivedAt))],
        ]}
      />
    </Card>
  );
}
