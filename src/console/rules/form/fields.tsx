import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { WrittenMap } from '../../../api/editing.ts';
import { Field } from '../../parts/inputs.tsx';
import { inWords } from '../describe.ts';
import { keysOf, type Schema, withKey } from '../written.ts';
import { Control } from './controls.tsx';

export interface FormProps {
  schema: Schema;
  value: WrittenMap;
  /** Offered as one types, by key. */
  suggestions?: Record<string, string[]>;
  onChange(value: WrittenMap): void;
}

interface FieldsProps extends FormProps {
  keys: string[];
  labels?: Record<string, string>;
  required?: string[];
}

/** A field for each of these keys that the schema has, with the schema's description as its help. */
export function Fields({ schema, keys, value, labels, required, suggestions, onChange }: FieldsProps): VNode {
  const properties = keysOf(schema);
  return (
    <>
      {keys.map((key) => {
        const field = properties[key];
        const label = labels?.[key] ?? inWords(key).replace(/^./, (letter) => letter.toUpperCase());
        return (
          field && (
            <Field key={key} label={label} help={field.description}>
              {(ties) => (
                <Control
                  label={label}
                  ties={ties}
                  schema={field}
                  value={value[key]}
                  required={(required ?? schema.required)?.includes(key)}
                  suggestions={suggestions?.[key]}
                  onChange={(changed) => onChange(withKey(value, key, changed))}
                />
              )}
            </Field>
          )
        );
      })}
    </>
  );
}

/** Fields that are seldom needed. They start out open if one of them is set. */
export function MoreFields({ title, ...props }: FieldsProps & { title: string }): VNode | null {
  const [open] = useState(props.keys.some((key) => key in props.value));
  if (!props.keys.some((key) => key in keysOf(props.schema))) return null;
  return (
    <details class="more" open={open}>
      <summary>{title}</summary>
      <Fields {...props} />
    </details>
  );
}

export function Part(props: { title: string; choice?: ComponentChildren; children: ComponentChildren }): VNode {
  return (
    <section class="part">
      <div class="field">
        <h3>{props.title}</h3>
        {props.choice}
      </div>
      {props.children}
    </section>
  );
}

/** The schema's other keys, so that a new setting appears in the form without a change here. */
export function otherKeys(schema: Schema, placed: string[]): string[] {
  return Object.keys(keysOf(schema)).filter((key) => !placed.includes(key));
}
