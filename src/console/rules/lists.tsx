import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Draft, WrittenMap } from '../../api/editing.ts';
import { useMay } from '../data/session.ts';
import { Badge } from '../parts/badge.tsx';
import { Icon, IconButton } from '../parts/icon.tsx';
import { Check } from '../parts/inputs.tsx';
import { Card } from '../parts/layout.tsx';
import { Name } from '../parts/text.tsx';
import { describeAction, describeCriteria, describeWatch, type Phrase, ruleName, watchName } from './describe.ts';
import { newId } from './draft.ts';
import type { ListProps } from './draft-editor.tsx';
import { asText, withKey } from './written.ts';

export function Sentence({ lead, phrases }: { lead: string; phrases: Phrase[] }): VNode {
  return (
    <p class="sentence">
      <span class="faint">{lead}</span>
      <span>
        {phrases.map(([words, value], index) => (
          <span key={index}>
            {index > 0 && ', '}
            {words}
            {value && ' '}
            {value && <Name code>{value}</Name>}
          </span>
        ))}
      </span>
    </p>
  );
}

export function Add({ label, onClick }: { label: string; onClick(): void }): VNode | null {
  if (!useMay('admin')) return null;
  return (
    <button type="button" class="small" onClick={onClick}>
      <Icon name="plus" /> {label}
    </button>
  );
}

export function Open({ name, onClick }: { name: string; onClick(): void }): VNode {
  const verb = useMay('admin') ? 'Edit' : 'View';
  return (
    <button type="button" class="small" aria-label={`${verb} ${name}`} onClick={onClick}>
      {verb}
    </button>
  );
}

export function RuleList({ draft, onEdit, onChange }: ListProps): VNode {
  const mayEdit = useMay('admin');
  const { rules } = draft;
  const put = (index: number, rule: WrittenMap | undefined): Draft => ({
    ...draft,
    rules: rules.toSpliced(index, 1, ...(rule ? [{ id: newId(), ...rules[index], rule }] : [])),
  });
  // A row that is moved in the page loses the focus, and the keyboard should be able to move it on.
  const mover = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    mover.current?.focus();
    mover.current = null;
  });
  const move = (from: number, to: number): void => {
    mover.current = document.activeElement as HTMLElement | null;
    onChange({ ...draft, rules: rules.toSpliced(from, 1).toSpliced(to, 0, ...rules.slice(from, from + 1)) });
  };
  const edit = (index: number, title: string): void =>
    onEdit({ kind: 'rule', title, value: rules[index]?.rule, put: (rule) => put(index, rule) });

  return (
    <Card title="Rules, in order" aside={<Add label="Add a rule" onClick={() => edit(rules.length, 'New rule')} />}>
      <ol class="rows rules">
        {rules.length === 0 && <li class="faint">There are no rules yet, so every file goes to the default.</li>}
        {rules.map(({ id, rule }, index) => {
          const name = ruleName(rule, index);
          const enabled = rule.enabled !== false;
          return (
            <li key={id} class={enabled ? undefined : 'off'}>
              <span class="position">{index + 1}</span>
              <div>
                <strong>{name}</strong> {!enabled && <Badge tone="quiet">Disabled</Badge>}
                {rule.description && <p class="sub">{asText(rule.description)}</p>}
                <Sentence lead="When" phrases={describeCriteria(rule)} />
                <Sentence lead="Then" phrases={describeAction(rule)} />
              </div>
              <span class="actions">
                {mayEdit && (
                  <>
                    <IconButton
                      icon="up"
                      label={`Move ${name} up`}
                      inactive={index === 0}
                      onClick={() => move(index, index - 1)}
                    />
                    <IconButton
                      icon="down"
                      label={`Move ${name} down`}
                      inactive={index === rules.length - 1}
                      onClick={() => move(index, index + 1)}
                    />
                    <Check
                      toggle
                      aria-label={`${name} is enabled`}
                      title="Enabled"
                      checked={enabled}
                      onChange={(on) => onChange(put(index, withKey(rule, 'enabled', on ? undefined : false)))}
                    />
                  </>
                )}
                <Open name={name} onClick={() => edit(index, name)} />
              </span>
            </li>
          );
        })}
      </ol>
    </Card>
  );
}

const fallbacks = [
  { kind: 'default', title: 'Default, for a file', otherwise: 'record it as unmatched' },
  { kind: 'error', title: 'Error, for a fault', otherwise: 'only record and log it' },
] as const;

export function Fallbacks({ draft, onEdit }: ListProps): VNode {
  return (
    <Card title="When no rule matches">
      <ul class="rows">
        {fallbacks.map(({ kind, title, otherwise }) => {
          const value = draft[kind];
          const put = (changed: WrittenMap | undefined): Draft => ({ ...draft, [kind]: changed });
          return (
            <li key={kind}>
              <div>
                <strong>{title}</strong>
                <Sentence lead="Then" phrases={value ? describeAction(value) : [[otherwise]]} />
              </div>
              <Open name={kind} onClick={() => onEdit({ kind, title, value, put })} />
            </li>
          );
        })}
      </ul>
    </Card>
  );
}

export function WatchList({ draft, onEdit }: ListProps): VNode {
  const edit = (index: number, title: string): void =>
    onEdit({
      kind: 'watch',
      title,
      value: draft.watch[index]?.watch,
      put: (watch) => ({
        ...draft,
        watch: draft.watch.toSpliced(index, 1, ...(watch ? [{ id: newId(), ...draft.watch[index], watch }] : [])),
      }),
    });
  return (
    <Card title="Watches" aside={<Add label="Add a watch" onClick={() => edit(draft.watch.length, 'New watch')} />}>
      <ul class="rows">
        {draft.watch.length === 0 && <li class="faint">No folder is watched.</li>}
        {draft.watch.map(({ id, watch }, index) => (
          <li key={id}>
            <div>
              <strong>{watchName(watch)}</strong>
              <Sentence lead="Watch" phrases={describeWatch(watch)} />
            </div>
            <Open name={`the watch ${watchName(watch)}`} onClick={() => edit(index, watchName(watch))} />
          </li>
        ))}
      </ul>
    </Card>
  );
}
