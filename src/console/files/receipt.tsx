import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { HistoryEntry } from '../../api/types.ts';
import type { Receipt } from '../../model/receipt.ts';
import { call } from '../data/call.ts';
import { useMay } from '../data/session.ts';
import { toast, useAction } from '../data/use-action.ts';
import { Dialog } from '../parts/dialog.tsx';
import { Choice, Field, TextInput } from '../parts/inputs.tsx';
import { Name, since, Time } from '../parts/text.tsx';

export const isAnswered = (receipt?: Receipt): boolean =>
  receipt?.state === 'accepted' || receipt?.state === 'rejected';

/** What was said, or for how long nothing has been. */
export function ReceiptWords({ receipt }: { receipt: Receipt }): VNode {
  const { state, text, dueAt } = receipt;
  if (isAnswered(receipt))
    return <Name>{`${state === 'accepted' ? 'Accepted' : 'Rejected'}${text ? `: ${text}` : ''}`}</Name>;
  return (
    <>
      No answer for {since(receipt.since)}
      {dueAt !== undefined && (
        <>
          {state === 'missing' ? ', was due ' : ', due '}
          <Time at={dueAt} />
        </>
      )}
      {text && <Name>{`: ${text}`}</Name>}
    </>
  );
}

/** For a file that another dropgate has delivered. */
export function Acknowledge({ entry }: { entry: HistoryEntry }): VNode | null {
  const { number, origin, process, state, receipt, partner } = entry;
  const [word, setWord] = useState<{ answer: 'accept' | 'reject'; text: string }>();
  const { run } = useAction();
  const isReceived = origin === 'partner' && process === 'receive' && state === 'succeeded';
  if (!useMay('operator') || !isReceived || isAnswered(receipt)) return null;

  const send = (): Promise<void> =>
    run(async () => {
      setWord(undefined);
      const said = { number, reject: word?.answer === 'reject', text: word?.text.trim() || undefined };
      toast.set({ text: (await call('acknowledge', said)).message });
    });
  return (
    <>
      <button type="button" onClick={() => setWord({ answer: 'accept', text: '' })}>
        Give a receipt
      </button>
      {word && (
        <Dialog
          title="Give a receipt"
          confirm={word.answer === 'accept' ? 'Accept the file' : 'Reject the file'}
          onConfirm={send}
          onClose={() => setWord(undefined)}
        >
          <div class="stacked">
            <div class="field">
              <h3>Answer</h3>
              <Choice
                label="Answer"
                value={word.answer}
                options={[
                  ['accept', 'Accept'],
                  ['reject', 'Reject'],
                ]}
                onChange={(answer) => setWord({ ...word, answer })}
              />
            </div>
            <Field label="Text" help={`It goes to ${partner} with the answer. An answer cannot be changed.`}>
              {(ties) => <TextInput {...ties} value={word.text} onChange={(text) => setWord({ ...word, text })} />}
            </Field>
          </div>
        </Dialog>
      )}
    </>
  );
}
