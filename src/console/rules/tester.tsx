import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Draft, Explanation, Sample } from '../../api/editing.ts';
import { messageOf } from '../../base/fault.ts';
import { parseSize } from '../../base/units.ts';
import { useMay } from '../data/session.ts';
import { useQuery } from '../data/use-query.ts';
import { type Label, Labelled } from '../parts/badge.tsx';
import { Choice, Field, Select, TextInput } from '../parts/inputs.tsx';
import { Card } from '../parts/layout.tsx';
import { Loaded, Notice } from '../parts/states.tsx';
import { Lines, Name } from '../parts/text.tsx';
import { watchName } from './describe.ts';
import { asMap } from './written.ts';

interface Typed {
  kind: Sample['kind'];
  path?: string;
  size?: string;
  watch?: string;
  firstLine?: string;
  title?: string;
  contents?: string;
}

function sampleOf({ kind, path, size, watch, firstLine, title, contents }: Typed): {
  sample?: Sample;
  mistake?: string;
} {
  if (kind === 'event') return title ? { sample: { kind, title, contents } } : {};
  try {
    const bytes = parseSize(size?.trim() || '1 kB');
    return path ? { sample: { kind, path, size: bytes, watch, firstLine } } : {};
  } catch (error) {
    return { mistake: messageOf(error) };
  }
}

export function Tester({ draft }: { draft: Draft }): VNode {
  const [typed, setTyped] = useState<Typed>({ kind: 'file' });
  const watches = draft.watch.map(({ watch }) => watchName(watch));
  const watch = watches.length > 1 ? (watches.find((name) => name === typed.watch) ?? watches[0]) : undefined;
  const { sample, mistake } = sampleOf({ ...typed, watch });
  const readsLines = draft.rules.some(({ rule }) => 'firstLine' in asMap(rule.when));
  const withDraft = useMay('admin');
  const ofDraft = useQuery('explainDraft', sample && withDraft ? { sample, draft } : undefined, { delayMs: 250 });
  const ofSaved = useQuery('explain', sample && !withDraft ? { sample } : undefined, { delayMs: 250 });

  const field = (
    label: string,
    key: 'path' | 'size' | 'firstLine' | 'title' | 'contents',
    placeholder?: string,
  ): VNode => (
    <Field key={key} label={label}>
      {(ties) => (
        <TextInput
          {...ties}
          placeholder={placeholder}
          value={typed[key]}
          onChange={(text) => setTyped({ ...typed, [key]: text })}
        />
      )}
    </Field>
  );
  const kinds: [Sample['kind'], string][] = [
    ['file', 'File'],
    ['event', 'Event'],
  ];
  return (
    <Card
      title="Try it"
      aside={
        <Choice label="Try" value={typed.kind} options={kinds} onChange={(kind) => setTyped({ ...typed, kind })} />
      }
    >
      <div class="body stacked">
        {typed.kind === 'file'
          ? [field('Name', 'path', 'INV_1001.csv'), field('Size', 'size', '1 kB')]
          : [field('Title', 'title', 'ProcessFailed'), field('Contents', 'contents')]}
        {typed.kind === 'file' && readsLines && field('First line', 'firstLine')}
        {typed.kind === 'file' && watch && (
          <Field label="Watch">
            {(ties) => (
              <Select
                {...ties}
                value={watch}
                options={watches.map((name) => [name, name])}
                onChange={(chosen) => setTyped({ ...typed, watch: chosen })}
              />
            )}
          </Field>
        )}
        <div aria-live="polite">
          {mistake && <Notice tone="warn">{mistake}</Notice>}
          {sample ? (
            <Loaded answer={withDraft ? ofDraft : ofSaved}>{(answer) => <Verdicts explanation={answer} />}</Loaded>
          ) : (
            !mistake && <p class="faint">See which rule would win, and why. Nothing is sent.</p>
          )}
        </div>
      </div>
    </Card>
  );
}

const verdictLabels: Record<Explanation['rules'][number]['verdict'], Label> = {
  matched: ['Matches', 'good'],
  'not-matched': ['No match', 'quiet'],
  disabled: ['Disabled', 'quiet'],
  'not-reached': ['Not reached', 'quiet'],
};

function Verdicts({ explanation: { rules, winner, outcome } }: { explanation: Explanation }): VNode {
  return (
    <>
      <Notice tone={winner ? 'good' : 'warn'}>
        <strong>{winner ? `“${winner}” takes it` : 'Nothing takes it'}</strong>
      </Notice>
      {outcome.length > 0 && <Lines>{outcome.join('\n')}</Lines>}
      <ol class="rows verdicts">
        {rules
          .slice(0, rules.findIndex(({ verdict }) => verdict === 'matched') + 1 || undefined)
          .filter(({ verdict }) => verdict !== 'not-reached')
          .map(({ name, verdict, reasons }) => (
            <li key={name}>
              <div>
                <strong>{name}</strong>
                {reasons.map((reason) => (
                  <p key={reason} class="sub">
                    <Name>{reason}</Name>
                  </p>
                ))}
              </div>
              <Labelled as={verdictLabels[verdict]} />
            </li>
          ))}
      </ol>
    </>
  );
}
