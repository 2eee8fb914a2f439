import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Draft } from '../../api/editing.ts';
import { useShared } from '../data/shared.ts';
import { toast } from '../data/use-action.ts';
import { useQuery } from '../data/use-query.ts';
import { Loaded } from '../parts/states.tsx';
import { edited } from './draft.ts';
import { EditDialog, type Subject } from './edit-dialog.tsx';
import { ReviewDialog } from './review-dialog.tsx';

export interface ListProps {
  draft: Draft;
  onEdit(subject: Subject): void;
  onChange(draft: Draft): void;
}

interface DraftEditorProps {
  children(lists: ListProps): ComponentChildren;
}

/** The dialogs and the bar for saving, around a page's lists. All pages share one draft. */
export function DraftEditor(props: DraftEditorProps): VNode {
  const answer = useQuery('draft', {});
  return <Loaded answer={answer}>{(read) => <Editor {...props} read={read} reload={answer.reload} />}</Loaded>;
}

function Editor({ read, reload, children }: DraftEditorProps & { read: Draft; reload(): void }): VNode {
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
    toast.set({ text: 'Saved. The next file meets the new settings.' });
  }

  return (
    <>
      {children({ draft, onEdit: setSubject, onChange: change })}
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
      {subject && <EditDialog draft={draft} subject={subject} onApply={change} onClose={() => setSubject(undefined)} />}
      {reviewing && (
        <ReviewDialog draft={draft} onSaved={onSaved} onDiscard={discard} onClose={() => setReviewing(false)} />
      )}
    </>
  );
}
