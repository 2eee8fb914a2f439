import type { VNode } from 'preact';
import type { Written, WrittenMap } from '../../../api/editing.ts';
import { Check, Select } from '../../parts/inputs.tsx';
import { asMap, asText, formsOf, isMap, keysOf, withKey } from '../written.ts';
import type { ControlProps } from './controls.tsx';
import { Repeated } from './repeated.tsx';

/** A key with keys of its own, behind a switch. Where a text may stand for `{ name }`, that short form is kept. */
export function Section({ Nested, label, ties, schema, value, onChange }: ControlProps): VNode {
  const hasShortForm = formsOf(schema).length > 1;
  const map = isMap(value) ? value : withKey({}, 'name', value ?? undefined);
  const change = (changed: WrittenMap): void =>
    onChange(hasShortForm && Object.keys(changed).join() === 'name' ? changed.name : changed);
  return (
    <>
      <Check {...ties} toggle checked={value !== undefined} onChange={(on) => onChange(on ? {} : undefined)} />
      {value !== undefined && <Nested label={label} schema={schema} value={map} onChange={change} />}
    </>
  );
}

type Step = [kind: string, settings: WrittenMap];

/** A list of steps, each a word or a map of one key. */
export function Transforms(props: ControlProps): VNode {
  const { Nested, label, schema, value, onChange } = props;
  const words = formsOf(schema).find((form) => form.enum)?.enum ?? [];
  const settingsOf = keysOf(schema);
  const kinds = [...new Set([...words, ...Object.keys(settingsOf)])];
  const read = (step: Written): Step[] =>
    isMap(step) ? Object.entries(step).map(([kind, settings]) => [kind, asMap(settings)]) : [[asText(step), {}]];
  const write = ([kind, settings]: Step): Written =>
    Object.keys(settings).length === 0 && (words.includes(kind) || !settingsOf[kind]) ? kind : { [kind]: settings };
  const change = (steps: Step[]): void => {
    const chosen = steps.filter(([kind]) => kind !== '').map(write);
    onChange(chosen.length > 0 ? chosen : undefined);
  };
  return (
    <Repeated<Step> {...props} initial={[value ?? []].flat().flatMap(read)} blank={['', {}]} onChange={change}>
      {([kind, settings], changeStep, ties) => (
        <div class="step">
          <Select
            {...ties}
            value={kind}
            options={[['', 'None'], ...kinds.map((each): [string, string] => [each, each])]}
            onChange={(chosen) => changeStep([chosen, {}])}
          />
          {settingsOf[kind] && (
            <Nested
              key={kind}
              label={ties['aria-label'] ?? label}
              schema={settingsOf[kind]}
              value={settings}
              onChange={(changed) => changeStep([kind, changed])}
            />
          )}
        </div>
      )}
    </Repeated>
  );
}
