import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Draft, SetupSection, TrialResult, WrittenMap } from '../../api/editing.ts';
import { asCallError, type CallError, call } from '../data/call.ts';
import { useMay } from '../data/session.ts';
import { type Label, Labelled } from '../parts/badge.tsx';
import { Choice, Field, TextInput } from '../parts/inputs.tsx';
import { Failure, Notice } from '../parts/states.tsx';
import { Name } from '../parts/text.tsx';
import { Part } from '../rules/form/fields.tsx';
import { asText } from '../rules/written.ts';

const whatItDoes: Record<SetupSection, string> = {
  partners: 'It logs in with the settings above. To test writing, it may put a small file there and remove it again.',
  notify: 'It sends one test message with the settings above.',
  schedules: 'It checks the Process and shows the next times. Nothing is run.',
  expect: 'It shows the next deadlines, and how many recent files would have counted.',
};

const resultLabels: Record<TrialResult['findings'][number]['result'], Label> = {
  ok: ['OK', 'good'],
  failed: ['Failed', 'bad'],
  noted: ['Note', 'quiet'],
};

const withWeekday = new Intl.DateTimeFormat(undefined, { dateStyle: 'full', timeStyle: 'long', hourCycle: 'h23' });

interface TrialProps {
  section: SetupSection;
  value: WrittenMap;
  put(value: WrittenMap): Draft;
  onTrust(pin: NonNullable<TrialResult['pin']>): void;
}

type Outcome = { state: 'running' } | { state: 'done'; result: TrialResult } | { state: 'refused'; error: CallError };

/** Tests what the form holds now, saved or not. */
export function Trial({ section, value, put, onTrust }: TrialProps): VNode | null {
  const [folder, setFolder] = useState('');
  const [way, setWay] = useState<'write' | 'read'>('write');
  const [last, setLast] = useState<{ of: WrittenMap; outcome: Outcome }>();
  // An answer about other settings would mislead.
  const outcome = last?.of === value ? last.outcome : undefined;
  const answer = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    if (outcome) answer.current?.scrollIntoView({ block: 'nearest' });
  }, [outcome]);
  if (!useMay('admin')) return null;

  async function test({ currentTarget }: { currentTarget: HTMLButtonElement }): Promise<void> {
    if (outcome?.state === 'running' || !currentTarget.form?.reportValidity()) return;
    setLast({ of: value, outcome: { state: 'running' } });
    const where = section === 'partners' && { folder: folder.trim() || undefined, read: way === 'read' };
    const ended = await call('testDraft', { draft: put(value), section, name: asText(value.name), ...where }).then(
      (result): Outcome => ({ state: 'done', result }),
      (error): Outcome => ({ state: 'refused', error: asCallError(error) }),
    );
    setLast((now) => (now?.of === value ? { of: value, outcome: ended } : now));
  }

  const button = (
    <div>
      <button type="button" aria-disabled={outcome?.state === 'running'} onClick={test}>
        {outcome?.state === 'running' ? 'Testing…' : 'Test'}
      </button>
      <p class="help">{whatItDoes[section]}</p>
    </div>
  );
  const ways: [typeof way, string][] = [
    ['write', 'Write'],
    ['read', 'Only list'],
  ];
  return (
    <Part title="Try it" choice={button}>
      {section === 'partners' && (
        <Field label="In the folder">
          {(ties) => (
            <div class="joined">
              <TextInput {...ties} placeholder="As at login" value={folder} onChange={setFolder} />
              <Choice
                label="What to test"
                value={way}
                options={ways}
                onChange={(chosen: typeof way) => setWay(chosen)}
              />
            </div>
          )}
        </Field>
      )}
      <div ref={answer} aria-live="polite">
        {outcome?.state === 'refused' && <Failure error={outcome.error} />}
        {outcome?.state === 'done' && <Findings result={outcome.result} onTrust={onTrust} />}
      </div>
    </Part>
  );
}

function Findings({ result, onTrust }: { result: TrialResult } & Pick<TrialProps, 'onTrust'>): VNode {
  const { ok, summary, times, findings, pin } = result;
  return (
    <>
      <Notice tone={ok ? 'good' : 'bad'}>
        <Name>{summary}</Name>
        {times && (
          <ul>
            {times.map((time) => (
              <li key={time}>{withWeekday.format(time)}</li>
            ))}
          </ul>
        )}
      </Notice>
      <ul class="rows verdicts">
        {findings.map(({ subject, result: how, text }, index) => (
          <li key={index}>
            <div>
              <strong>{subject.replace(/^./, (letter) => letter.toUpperCase())}</strong>
              {text && (
                <p class="sub">
                  <Name>{text}</Name>
                </p>
              )}
            </div>
            <Labelled as={resultLabels[how]} />
          </li>
        ))}
      </ul>
      {pin && (
        <Notice tone="warn">
          <p>Ask the partner, by another way than this connection, whether this is its fingerprint:</p>
          <p class="code">{pin.fingerprint}</p>
          <button type="button" class="link" onClick={() => onTrust(pin)}>
            It is confirmed: trust it
          </button>
        </Notice>
      )}
    </>
  );
}
