import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LibraryProcess } from '../../api/editing.ts';
import { asCallError, type CallError, call } from '../data/call.ts';
import { useMay } from '../data/session.ts';
import { shared, useShared } from '../data/shared.ts';
import { guardUnsaved } from '../data/unsaved.ts';
import { toast, useAction } from '../data/use-action.ts';
import { useQuery } from '../data/use-query.ts';
import { Field, TextInput } from '../parts/inputs.tsx';
import { Card } from '../parts/layout.tsx';
import { Failure } from '../parts/states.tsx';
import { CodeEditor } from './code-editor.tsx';
import { SubmitForm } from './submit-form.tsx';

const STARTER = `deliver process
step1   copy from (file=&FROM)
             to (file=&TO disp=rpl)
pend
`;

/** Unsaved texts by file, each with the revision that it was begun on. A new Process is under ''. */
export const unsavedTexts = shared(new Map<string, { text: string; revision?: string }>());
guardUnsaved(() => unsavedTexts.get().size > 0);

interface ProcessEditorProps {
  /** None for a new Process. */
  process?: LibraryProcess;
  onSaved(process: LibraryProcess): void;
  onDiscarded(): void;
}

export function ProcessEditor({ process, onSaved, onDiscarded }: ProcessEditorProps): VNode {
  const [mayEdit, maySubmit] = [useMay('admin'), useMay('operator')];
  const key = process?.file ?? '';
  const unsaved = useShared(unsavedTexts).get(key);
  const [name, setName] = useState('');
  const [failure, setFailure] = useState<CallError>();
  const { busy, run } = useAction();

  const file = process?.file ?? (/\.cdp$/i.test(name.trim()) ? name.trim() : `${name.trim()}.cdp`);
  const text = unsaved?.text ?? process?.text ?? STARTER;
  const revision = unsaved ? unsaved.revision : process?.revision;
  const check = useQuery('checkProcess', unsaved && { file: key || 'new.cdp', text }, { delayMs: 250 });
  const problems = (unsaved ? check.data : process)?.problems ?? [];
  const hasErrors = problems.some(({ severity }) => severity === 'error');

  function keep(typed: string | undefined): void {
    const texts = new Map(unsavedTexts.get());
    if (typed === undefined || typed === process?.text) texts.delete(key);
    else texts.set(key, { text: typed, revision });
    unsavedTexts.set(texts);
    setFailure(undefined);
  }

  async function save(): Promise<void> {
    try {
      onSaved(await call('saveProcess', { file, text, revision }));
      keep(undefined);
      toast.set({ text: `Saved ${file}.` });
    } catch (error) {
      setFailure(asCallError(error));
    }
  }

  function discard(): void {
    keep(undefined);
    onDiscarded();
  }

  const canSave = (process ? unsaved !== undefined : name.trim() !== '') && !hasErrors;
  const buttons = mayEdit && (
    <div class="actions small">
      {unsaved && (
        <button type="button" onClick={discard}>
          Discard
        </button>
      )}
      <button type="button" class="primary" disabled={!canSave} aria-disabled={busy} onClick={() => run(save)}>
        Save
      </button>
    </div>
  );
  const obstacle = unsaved ? 'Save or discard your changes first.' : hasErrors ? 'It has errors.' : undefined;
  return (
    <div>
      <Card title={process?.file ?? 'New Process'} aside={buttons}>
        {(failure || !process) && (
          <div class="body">
            {!process && (
              <Field label="File name">
                {(ties) => <TextInput {...ties} placeholder="deliver.cdp" value={name} onChange={setName} />}
              </Field>
            )}
            {failure && <Failure error={failure} />}
          </div>
        )}
        <CodeEditor text={text} problems={problems} readOnly={!mayEdit} onChange={keep} />
      </Card>
      {process && maySubmit && <SubmitForm process={process} obstacle={obstacle} />}
    </div>
  );
}
