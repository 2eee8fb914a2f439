import type { ComponentChildren, VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import type { WrittenMap } from '../../../api/editing.ts';
import { Field } from '../../parts/inputs.tsx';
import { inWords } from '../describe.ts';
import { formsOf, keysOf, type Schema, withKey } from '../written.ts';
import { KnownNames } from './choices.tsx';
import { Control, type NestedProps } from './controls.tsx';

export interface FormProps {
  schema: Schema;
  value: WrittenMap;
  onChange(value: WrittenMap): void;
}

interface FieldsProps extends FormProps {
  keys: string[];
  labels?: Record<string, string>;
  required?: string[];
  /** The keys whose paths may be at a partner. */
  places?: string[];
}

const spelt: Record<string, string> = {
  url: 'URL',
  tokenUrl: 'Token URL',
  ca: 'CA',
  tls: 'TLS',
  oauth: 'OAuth',
  oid: 'OID',
};

/** A field for each of these keys that the schema has, with the schema's description as its help. */
export function Fields({ schema, keys, value, labels, required, places, onChange }: FieldsProps): VNode {
  const properties = keysOf(schema);
  const known = useContext(KnownNames);
  const suggestions: Record<string, string[]> = { process: known.processes, watch: known.watches };
  return (
    <>
      {keys.map((key) => {
        const field = properties[key];
        const label = labels?.[key] ?? spelt[key] ?? inWords(key).replace(/^./, (letter) => letter.toUpperCase());
        return (
          field && (
            <Field key={key} label={label} help={field.description}>
              {(ties) => (
                <Control
                  Nested={Nested}
                  label={label}
                  ties={ties}
                  schema={field}
                  value={value[key]}
                  required={(required ?? schema.required)?.includes(key)}
                  suggestions={suggestions[key]}
                  isPlace={places?.includes(key)}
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

function Nested({ label, schema, except = '', ...props }: NestedProps): VNode {
  const shape = formsOf(schema).find(({ properties }) => properties) ?? {};
  return (
    <fieldset class="nested" aria-label={`Settings of ${label}`}>
      <Fields {...props} schema={shape} keys={otherKeys(shape, [except])} />
    </fieldset>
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
