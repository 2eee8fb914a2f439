import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { MASK, type Written, type WrittenMap } from '../../../api/editing.ts';
import { IconButton } from '../../parts/icon.tsx';
import { Check, Select, TextInput, type Ties } from '../../parts/inputs.tsx';
import { asMap, asText, asTexts, formsOf, fromTexts, isMap, keysOf, type Schema } from '../written.ts';
import { Places, Whom } from './choices.tsx';
import { Criterion } from './criterion.tsx';
import { type Pair, Repeated, Texts } from './repeated.tsx';
import { Section, Transforms } from './sections.tsx';

export interface NestedProps {
  label: string;
  schema: Schema;
  /** The key that the control shows itself. */
  except?: string;
  value: WrittenMap;
  onChange(value: WrittenMap): void;
}

export interface ControlProps {
  /** Draws the keys of a key. It is handed in, since it draws controls in turn. */
  Nested(props: NestedProps): VNode;
  label: string;
  ties: Ties;
  schema: Schema;
  value: Written | undefined;
  required?: boolean;
  suggestions?: string[];
  /** It may be at a partner. */
  isPlace?: boolean;
  onChange(value: Written | undefined): void;
}

/** The control that suits a field's schema. An empty one removes the key, so that the default holds. */
export function Control(props: ControlProps): VNode {
  const { ties, schema, value, onChange } = props;
  const keys = keysOf(schema);
  const forms = formsOf(schema);
  if (keys.matches) return <Criterion {...props} />;
  if (keys.move) return <Afterwards {...props} />;
  if (keys.attach) return <Recipients {...props} />;
  if (keys.encrypt) return <Transforms {...props} />;
  if (Object.keys(keys).length > 0) return <Section {...props} />;
  if (props.isPlace) return <Places {...props} />;
  if (schema.writeOnly) return <Secret {...props} />;
  if (forms.some(({ type }) => type === 'object')) return <TextOrPairs {...props} />;
  if (schema.type === 'array') return <List {...props} />;
  if (forms.some(({ type }) => type === 'array')) {
    return <Texts {...props} initial={asTexts(value)} onChange={(texts) => onChange(fromTexts(texts))} />;
  }
  if (schema.enum) {
    const unset: [string, string] = ['', schema.default ? `Default (${schema.default})` : 'Default'];
    const options = [unset, ...schema.enum.map((option): [string, string] => [option, option])];
    return <Select {...ties} value={asText(value)} options={options} onChange={(to) => onChange(to || undefined)} />;
  }
  return <Scalar {...props} />;
}

function Scalar({ ties, schema, value, required, suggestions, onChange }: ControlProps): VNode {
  // A yes or no that is written as a reference, such as ${env:DEEP}, is edited as that text.
  if (schema.type === 'boolean' && typeof value !== 'string') {
    const usual = schema.default === true;
    const checked = typeof value === 'boolean' ? value : usual;
    return <Check {...ties} toggle checked={checked} onChange={(on) => onChange(on === usual ? undefined : on)} />;
  }
  const read = (text: string): Written => (schema.type === 'integer' && /^[1-9]\d{0,8}$/.test(text) ? +text : text);
  return (
    <TextInput
      {...ties}
      value={asText(value)}
      required={required}
      suggestions={suggestions}
      placeholder={asText(schema.default)}
      onChange={(text) => onChange(text === '' ? undefined : read(text))}
    />
  );
}

/** A list replaces its default, so it starts out as the default. */
function List(props: ControlProps): VNode {
  const usual = asTexts(props.schema.default);
  const change = (texts: string[]): void => {
    const given = texts.filter(Boolean);
    props.onChange(JSON.stringify(given) === JSON.stringify(usual) ? undefined : given);
  };
  return <Texts {...props} initial={props.value === undefined ? usual : asTexts(props.value)} onChange={change} />;
}

/** It starts out empty, so a stored secret stays unless another is typed. A reference is no secret, and is shown. */
function Secret({ ties, label, value, onChange }: ControlProps): VNode {
  const [isStored, setStored] = useState(value === MASK);
  const text = value === MASK ? '' : asText(value);
  const remove = (): void => {
    setStored(false);
    onChange(undefined);
  };
  return (
    <div class="joined">
      <TextInput
        {...ties}
        type={text.startsWith('${') ? undefined : 'password'}
        value={text}
        placeholder={isStored ? 'Set, and not shown' : undefined}
        onChange={(typed) => onChange(typed || (isStored ? MASK : undefined))}
      />
      {isStored && <IconButton icon="close" label={`Remove ${label}`} onClick={remove} />}
    </div>
  );
}

function Afterwards({ Nested, label, ties, schema, value, onChange }: ControlProps): VNode {
  const choose = (way: string): void => onChange(way === 'move' ? { move: '' } : way === 'keep' ? undefined : way);
  return (
    <>
      <div class="joined">
        <Select
          {...ties}
          value={isMap(value) ? 'move' : asText(value) || 'keep'}
          options={[
            ['keep', 'keep it'],
            ['delete', 'delete it'],
            ['move', 'move it to'],
          ]}
          onChange={choose}
        />
        {isMap(value) && (
          <TextInput
            aria-label={`${label}: folder`}
            title={keysOf(schema).move?.description}
            required
            value={asText(value.move)}
            onChange={(move) => onChange({ ...value, move })}
          />
        )}
      </div>
      {isMap(value) && <Nested label={label} schema={schema} except="move" value={value} onChange={onChange} />}
    </>
  );
}

function Recipients(props: ControlProps): VNode {
  const { Nested, label, schema, value, onChange } = props;
  const { to, ...more } = isMap(value) ? value : { to: value };
  // Kept while nobody is chosen, as between two choices.
  const [options, setOptions] = useState<WrittenMap>(more);
  const write = (newTo: Written | undefined, newOptions: WrittenMap): void => {
    setOptions(newOptions);
    onChange(newTo === undefined || Object.keys(newOptions).length === 0 ? newTo : { to: newTo, ...newOptions });
  };
  return (
    <>
      <Whom {...props} value={to} onChange={(chosen) => write(chosen, options)} />
      {to !== undefined && (
        <Nested label={label} schema={schema} except="to" value={options} onChange={(set) => write(to, set)} />
      )}
    </>
  );
}

/** Headers are pairs. Arguments stay in the form that they were written in. */
function TextOrPairs(props: ControlProps): VNode {
  const [initial] = useState(props.value);
  const isPairs = props.schema.type === 'object';
  if (!isPairs && !isMap(initial)) return <Scalar {...props} />;
  const change = (rows: Pair[]): void => {
    const named = rows.filter(([key]) => key !== '');
    props.onChange(named.length > 0 ? Object.fromEntries(named) : undefined);
  };
  const pairs = Object.entries(asMap(initial)).map(([key, value]): Pair => [key, asText(value)]);
  return (
    <Repeated<Pair> {...props} initial={pairs} blank={['', '']} onChange={change}>
      {([key, text], changeRow, ties) => (
        <>
          <TextInput
            {...ties}
            placeholder={isPairs ? 'Name' : 'Symbol'}
            value={key}
            onChange={(typed) => changeRow([typed, text])}
          />
          <TextInput aria-label={`Value of ${key}`} value={text} onChange={(typed) => changeRow([key, typed])} />
        </>
      )}
    </Repeated>
  );
}
