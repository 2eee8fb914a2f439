import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';

/** What ties a control to its label and its help. */
export interface Ties {
  id?: string;
  'aria-describedby'?: string;
  'aria-label'?: string;
  title?: string;
}

interface FieldProps {
  label: string;
  help?: string;
  children(ties: Ties): ComponentChildren;
}

export function Field({ label, help, children }: FieldProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <div>
        {children({ id, 'aria-describedby': help && `${id}-help` })}
        {help && (
          <p class="help" id={`${id}-help`}>
            {help}
          </p>
        )}
      </div>
    </div>
  );
}

interface TextProps extends Ties {
  value: string | undefined;
  type?: 'search' | 'datetime-local' | 'password';
  placeholder?: string;
  required?: boolean;
  suggestions?: string[];
  onChange(value: string): void;
}

export function TextInput({ value = '', suggestions, onChange, type, ...rest }: TextProps): VNode {
  const list = useId();
  return (
    <>
      <input
        {...rest}
        type={(type ?? 'text') as 'text'}
        value={value}
        list={suggestions && list}
        autocomplete={type === 'password' ? 'new-password' : 'off'}
        autocapitalize="off"
        spellcheck={false}
        onInput={({ currentTarget }) => onChange(currentTarget.value)}
      />
      {suggestions && (
        <datalist id={list}>
          {suggestions.map((suggestion) => (
            <option key={suggestion} value={suggestion} />
          ))}
        </datalist>
      )}
    </>
  );
}

interface SelectProps extends Ties {
  value: string | undefined;
  options: [value: string, label: string][];
  onChange(value: string): void;
}

/** A value that is not among the options is shown too, and never silently replaced. */
export function Select({ value = '', options, onChange, ...ties }: SelectProps): VNode {
  const all = options.some(([known]) => known === value) ? options : [...options, [value, value]];
  return (
    <select {...ties} value={value} onChange={({ currentTarget }) => onChange(currentTarget.value)}>
      {all.map(([option, label]) => (
        <option key={option} value={option}>
          {label}
        </option>
      ))}
    </select>
  );
}

interface CheckProps extends Ties {
  checked: boolean;
  toggle?: boolean;
  disabled?: boolean;
  onChange(checked: boolean): void;
}

export function Check({ toggle, onChange, ...rest }: CheckProps): VNode {
  return (
    <input
      {...rest}
      type="checkbox"
      class={toggle ? 'toggle' : undefined}
      onChange={({ currentTarget }) => onChange(currentTarget.checked)}
    />
  );
}

interface ChoiceProps<Value> {
  label: string;
  value: Value;
  options: [value: Value, label: string][];
  onChange(value: Value): void;
}

export function Choice<Value extends string>({ label, value, options, onChange }: ChoiceProps<Value>): VNode {
  const name = useId();
  return (
    <div class="choice" role="radiogroup" aria-label={label}>
      {options.map(([option, text]) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          {text}
        </label>
      ))}
    </div>
  );
}
