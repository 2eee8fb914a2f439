import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Draft, DraftReview, FileChange } from '../../api/editing.ts';
import { plural } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { asCallError, type CallError, call } from '../data/call.ts';
import { useQuery } from '../data/use-query.ts';
import { Dialog } from '../parts/dialog.tsx';
import { Failure, Loaded, Notice, Problems } from '../parts/states.tsx';
import { type Column, Table } from '../parts/table.tsx';
import { count, Name } from '../parts/text.tsx';

const MOST_SHOWN = 100;

interface ReviewDialogProps {
  draft: Draft;
  onSaved(saved: Draft): void;
  onDiscard(): void;
  onClose(): void;
}

export function ReviewDialog({ draft, onSaved, onDiscard, onClose }: ReviewDialogProps): VNode {
  const review = useQuery('review', draft);
  const [saving, setSaving] = useState(false);
  const [failure, setFailure] = useState<CallError>();
  const sound = review.data?.problems.every(({ severity }) => severity !== 'error');

  async function save(): Promise<void> {
    setSaving(true);
    await call('save', draft).then(onSaved, (error) => setFailure(asCallError(error)));
    setSaving(false);
  }

  const startOver = (failure ?? review.error)?.kind === 'changed' && (
    <button type="button" class="danger" onClick={onDiscard}>
      Discard and load again
    </button>
  );
  return (
    <Dialog
      wide
      title="Review the changes"
      confirm="Save"
      disabled={saving || !sound}
      alert={failure && <Failure error={failure} />}
      extra={startOver}
      onConfirm={save}
      onClose={onClose}
    >
      <Loaded answer={review}>
        {(found) => (
          <>
            <Problems problems={found.problems} />
            {sound && <Effect review={found} />}
            {found.files.map((change) => (
              <Difference key={change.file} change={change} />
            ))}
          </>
        )}
      </Loaded>
    </Dialog>
  );
}

const signClasses: Record<string, string> = { '+': 'good', '-': 'bad' };

function Difference({ change: { file, hunks } }: { change: FileChange }): VNode {
  return (
    <section class="difference" aria-label={`The change to ${file}`}>
      <h3>
        <Name code>{file}</Name>
      </h3>
      {hunks.map(({ line, lines }) => (
        <pre key={line} class="lines">
          <span class="faint">line {line}</span>
          {lines.map((text, index) => (
            <span key={index} class={signClasses[text.charAt(0)]}>
              {printable(`${text.charAt(0)} ${text.slice(1).replaceAll('\t', '    ')}`)}
            </span>
          ))}
        </pre>
      ))}
    </section>
  );
}

const columns: Column<DraftReview['changes'][number]>[] = [
  { title: 'File', kind: 'main', cell: ({ path }) => <Name>{path}</Name> },
  { title: 'Now', cell: ({ before }) => before ?? <span class="faint">no rule</span> },
  { title: 'After saving', cell: ({ after }) => <strong>→ {after ?? 'no rule'}</strong> },
];

function Effect({ review: { tried, changes, problems } }: { review: DraftReview }): VNode {
  const recent = plural(tried, 'recent file');
  const tone = problems.length > 0 ? 'warn' : 'good';
  const valid = problems.length > 0 ? `valid, with ${plural(problems.length, 'warning')}` : 'valid';
  if (tried === 0)
    return <Notice tone={tone}>The changes are {valid}. There are no recent files to try them on.</Notice>;
  if (changes.length === 0)
    return <Notice tone={tone}>Tried on {recent}: none would have gone to another rule.</Notice>;
  return (
    <>
      <Notice tone="warn">
        <strong>
          {count(changes.length)} of {recent} would have gone to another rule.
        </strong>{' '}
        What has been delivered is not sent again.
      </Notice>
      <div class="card">
        <Table label="Files" rows={changes.slice(0, MOST_SHOWN)} keyOf={({ number }) => number} columns={columns} />
      </div>
      {changes.length > MOST_SHOWN && <p class="faint">and {count(changes.length - MOST_SHOWN)} more</p>}
    </>
  );
}
