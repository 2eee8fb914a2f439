import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Draft } from '../../api/editing.ts';
import { useMay } from '../data/session.ts';
import { useShared } from '../data/shared.ts';
import { toast } from '../data/use-action.ts';
import { useQuery } from '../data/use-query.ts';
import { Heading } from '../parts/layout.tsx';
import { Loaded } from '../parts/states.tsx';
import { edited } from './draft.ts';
import { EditDialog, type Subject } from './edit-dialog.tsx';
import { Fallbacks, RuleList, WatchList } from './lists.tsx';
import { ReviewDialog } from './review-dialog.tsx';
import { Tester } from './tester.tsx';

export function RulesPage(): VNode {
  const answer = useQuery('draft', {});
  const lead = `The first rule that matches wins.${useMay('admin') ? '' : ' Changing them needs the role admin.'}`;
  return (
    <>
      <Heading title="Rules" lead={lead} />
      <Loaded answer={answer}>{(read) => <Editor read={read} reload={answer.reload} />}</Loaded>
    </>
  );
}

function Editor({ read, reload }: { read: Draft; reload(): void }): VNode {
  const changes = useShared(edited);
  // What a save gave back stands in until the files are next read.
  const [written, setWritten] = useState<{ over: Draft; draft: Draft }>();
  const saved = written?.over === read ? written.draft : read;
  const draft = changes ?? saved;
  const [subject, setSubject] = useState<Subject>();
  const [reviewing, setReviewing] = useState(false);

  function change(next: Draft | undefined): void {
    edited.set(JSON.stringify(next) === JSON.stringify(saved) ? undefined : next);
    setSubject(undefined);
    setReviewing(false);
  }

  function discard(): void {
    change(undefined);
    reload();
  }

  function onSaved(next: Draft): void {
    setWritten({ over: read, draft: next });
    change(undefined);
    toast.set({ text: 'Saved. The next file meets the new rules.' });
  }

  return (
    <>
      <div class="with-aside">
        <div>
          <RuleList draft={draft} onEdit={setSubject} onChange={change} />
          <Fallbacks draft={draft} onEdit={setSubject} />
          <WatchList draft={draft} onEdit={setSubject} />
        </div>
        <Tester draft={draft} />
      </div>
      {changes && (
        <section class="action-bar" aria-label="Unsaved changes">
          <strong>Unsaved changes</strong>
          <button type="button" onClick={discard}>
            Discard
          </button>
          <button type="button" class="primary" onClick={() => setReviewing(true)}>
            Review and save
          </button>
        </section>
      )}
      {subject && <EditDialog subject={subject} onApply={change} onClose={() => setSubject(undefined)} />}
      {reviewing && (
        <ReviewDialog draft={draft} onSaved={onSaved} onDiscard={discard} onClose={() => setReviewing(false)} />
      )}
    </>
  );
}
