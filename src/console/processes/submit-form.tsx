import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LibraryProcess } from '../../api/editing.ts';
import { asCallError, type CallError, call } from '../data/call.ts';
import { navigate } from '../data/location.ts';
import { toast, useAction } from '../data/use-action.ts';
import { Check, Field, Select, TextInput } from '../parts/inputs.tsx';
import { Card } from '../parts/layout.tsx';
import { Failure } from '../parts/states.tsx';

const priorities = Array.from({ length: 15 }, (_, index): [string, string] => {
  const priority = String(15 - index);
  return [priority, index === 0 ? '15 (first)' : index === 14 ? '1 (last)' : priority];
});

/** Submits the Process as it is saved. `obstacle` says why that cannot be done now. */
export function SubmitForm({ process, obstacle }: { process: LibraryProcess; obstacle?: string }): VNode {
  const [values, setValues] = useState(new Map<string, string>());
  const [priority, setPriority] = useState('');
  const [hold, setHold] = useState(false);
  const [failure, setFailure] = useState<CallError>();
  const { busy, run } = useAction();

  async function submit(): Promise<void> {
    const given = [...values].filter(([name, value]) => value && process.symbols.some((one) => one.name === name));
    const options = { priority: Number(priority) || undefined, hold: hold ? ('yes' as const) : undefined };
    try {
      const { number, warnings } = await call('submit', {
        file: process.file,
        symbols: Object.fromEntries(given),
        options,
      });
      toast.set({ text: [`Submitted as Process ${number}.`, ...warnings.map(({ message }) => message)].join('\n') });
      navigate(`/files/${number}`);
    } catch (error) {
      setFailure(asCallError(error));
    }
  }

  return (
    <Card title="Submit">
      <form
        class="body"
        onSubmit={(event) => {
          event.preventDefault();
          if (!obstacle) void run(submit);
        }}
      >
        {process.symbols.map(({ name, default: usual }) => (
          <Field key={name} label={`&${name}`}>
            {(ties) => (
              <TextInput
                {...ties}
                required={usual === undefined}
                placeholder={usual}
                value={values.get(name)}
                onChange={(value) => setValues(new Map(values).set(name, value))}
              />
            )}
          </Field>
        ))}
        <Field label="Priority">
          {(ties) => (
            <Select
              {...ties}
              value={priority}
              options={[['', 'As the Process says'], ...priorities]}
              onChange={setPriority}
            />
          )}
        </Field>
        <Field label="Hold until released">
          {(ties) => <Check {...ties} toggle checked={hold} onChange={setHold} />}
        </Field>
        {failure && <Failure error={failure} />}
        <div class="actions">
          {obstacle && <span class="faint">{obstacle}</span>}
          <button type="submit" class="primary" disabled={obstacle !== undefined} aria-disabled={busy}>
            Submit
          </button>
        </div>
      </form>
    </Card>
  );
}
