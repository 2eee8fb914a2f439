import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Draft, FormSchemas, SetupSection, WrittenMap } from '../../api/editing.ts';
import type { Problem } from '../../base/fault.ts';
import { asCallError, type CallError, call } from '../data/call.ts';
import { useMay } from '../data/session.ts';
import { useQuery } from '../data/use-query.ts';
import { Dialog } from '../parts/dialog.tsx';
import { Failure, Loaded, Problems } from '../parts/states.tsx';
import { SetupForm } from '../setup/setup-form.tsx';
import { watchName } from './describe.ts';
import { KnownNames } from './form/choices.tsx';
import { ActionForm, RuleForm, WatchForm } from './form/forms.tsx';
import { asText, keysOf, type Schema } from './written.ts';

/** One rule, watch, fallback or part of the setup that is being edited. */
export interface Subject {
  kind: 'rule' | 'watch' | 'default' | 'error' | SetupSection;
  title: string;
  /** It is in the files, and not only in the draft. */
  isSaved?: boolean;
  /** None if it is new. */
  value?: WrittenMap;
  /** The draft with this value in its place, or with it removed. */
  put(value: WrittenMap | undefined): Draft;
}

interface EditDialogProps {
  draft: Draft;
  subject: Subject;
  onApply(draft: Draft): void;
  onClose(): void;
}

export function EditDialog({ draft: current, subject, onApply, onClose }: EditDialogProps): VNode {
  const mayEdit = useMay('admin');
  const schemas = useQuery('schema', {});
  const library = useQuery('processes', {}).data?.items ?? [];
  const [value, setValue] = useState(subject.value ?? {});
  const [checking, setChecking] = useState(false);
  const [refusal, setRefusal] = useState<{ problems: Problem[] } | { failure: CallError }>();

  async function apply(): Promise<void> {
    const draft = subject.put(value);
    // The mistake may lie in another rule, which can only be mended once this one is put down.
    if (refusal) return onApply(draft);
    setChecking(true);
    try {
      const problems = await problemsOf(draft, subject);
      if (problems.length === 0) return onApply(draft);
      setRefusal({ problems });
    } catch (error) {
      setRefusal({ failure: asCallError(error) });
    }
    setChecking(false);
  }

  function form({ config, rule, keysByScheme }: FormSchemas): VNode {
    const sections = keysOf(config as Schema);
    const props = {
      value,
      onChange(changed: WrittenMap) {
        setValue(changed);
        setRefusal(undefined);
      },
    };
    if (subject.kind === 'rule') return <RuleForm {...props} schema={rule as Schema} />;
    if (subject.kind === 'watch') return <WatchForm {...props} schema={sections.watch?.items ?? {}} />;
    const schema = sections[subject.kind] ?? {};
    if (subject.kind !== 'default' && subject.kind !== 'error') {
      return (
        <SetupForm {...props} schema={schema} section={subject.kind} subject={subject} keysByScheme={keysByScheme} />
      );
    }
    return (
      <>
        <p class="faint">{schema.description}</p>
        <ActionForm {...props} schema={schema} about={subject.kind === 'default' ? 'file' : 'event'} />
      </>
    );
  }

  const known = {
    partners: current.partners?.map((item) => asText(item.value.name)) ?? [],
    channels: current.notify?.map((item) => asText(item.value.name)) ?? [],
    watches: current.watch.map(({ watch }) => watchName(watch)),
    processes: library.map(({ file }) => file),
  };
  const onlyWarns = refusal && 'problems' in refusal && refusal.problems.every(({ severity }) => severity !== 'error');
  const remove = (
    <button type="button" class="danger" onClick={() => onApply(subject.put(undefined))}>
      Remove
    </button>
  );
  return (
    <Dialog
      wide
      title={subject.title}
      ready={schemas.data !== undefined}
      confirm={mayEdit ? (refusal ? (onlyWarns ? 'Apply anyway' : 'Keep it unfinished') : 'Apply') : undefined}
      disabled={checking || !schemas.data}
      alert={
        refusal &&
        ('problems' in refusal ? <Problems problems={refusal.problems} /> : <Failure error={refusal.failure} />)
      }
      extra={mayEdit && subject.value && remove}
      onConfirm={apply}
      onClose={onClose}
    >
      <Loaded answer={schemas}>
        {(loaded) => (
          <KnownNames.Provider value={known}>
            <fieldset disabled={!mayEdit}>{form(loaded)}</fieldset>
          </KnownNames.Provider>
        )}
      </Loaded>
    </Dialog>
  );
}

/** Every error, and the warnings that this rule or watch brings: those that the draft would not have without it. */
async function problemsOf(draft: Draft, subject: Subject): Promise<Problem[]> {
  const { problems } = await call('review', draft);
  if (problems.every(({ severity }) => severity === 'error')) return problems;
  const others = (await call('review', subject.put(undefined))).problems.map(({ message }) => message);
  return problems.filter(({ severity, message }) => severity === 'error' || !others.includes(message));
}
