import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Written } from '../../../api/editing.ts';
import { Check, Select, TextInput, type Ties } from '../../parts/inputs.tsx';
import { operatorWords } from '../describe.ts';
import { asMap, asText, asTexts, formsOf, fromTexts, isMap, keysOf, type Schema, withKey } from '../written.ts';
import { Repeated, Texts } from './repeated.tsx';

export interface ControlProps {
  label: string;
  ties: Ties;
  schema: Schema;
  value: Written | undefined;
  required?: boolean;
  suggestions?: string[];
  onChange(value: Written | undefined): void;
}

/** The control that suits a field's schema. An empty one removes the key, so that the default holds. */
export function Control(props: ControlProps): VNode {
  const { ties, schema, value, onChange } = props;
  const keys = keysOf(schema);
  const forms = formsOf(schema);
  if (keys.matches) return <Criterion {...props} />;
  if (keys.move) return <Afterwards {...props} />;
  if (keys.to) return <Recipients {...props} />;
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

type Pair = [key: string, text: string];

function Criterion(props: ControlProps): VNode {
  const { label, schema, value, onChange } = props;
  const operators = keysOf(schema);
  const { all, caseSensitive, ...tests } = isMap(value) ? value : withKey({}, 'matches', value);
  const further = [all ?? []].flat();
  const [furtherCount] = useState(further.length);

  function write(newTests: Record<string, Written>, newFurther: Written[]): void {
    const written = withKey(newTests, 'all', newFurther.length > 0 ? newFurther : undefined);
    const whole = withKey(written, 'caseSensitive', caseSensitive);
    const shortest = Object.keys(whole).join() === 'matches' ? whole.matches : whole;
    onChange(Object.keys(written).length > 0 ? shortest : undefined);
  }

  function changeRows(rows: Pair[]): void {
    const textsOf = (operator: string): string[] => rows.filter(([key]) => key === operator).map(([, text]) => text);
    write(
      rows.reduce((map, [operator]) => withKey(map, operator, fromTexts(textsOf(operator))), {}),
      further,
    );
  }

  return (
    <div class="repeated">
      <Repeated<Pair>
        {...props}
        initial={Object.entries(tests).flatMap(([key, texts]) => asTexts(texts).map((text): Pair => [key, text]))}
        blank={['matches', '']}
        onChange={changeRows}
      >
        {([operator, text], change, ties) => (
          <>
            <Select
              aria-label={`How to compare ${ties['aria-label'] ?? label}`}
              title={operators[operator]?.description}
              value={operator}
              options={Object.entries(operatorWords)}
              onChange={(chosen) => change([chosen, text])}
            />
            <TextInput
              {...ties}
              required={props.required}
              value={text}
              onChange={(typed) => change([operator, typed])}
            />
          </>
        )}
      </Repeated>
      {furtherCount > 0 && (
        <Further
          {...props}
          label={`${label}, further`}
          schema={operators.all?.items ?? {}}
          initial={further}
          onList={(list) => write(tests, list)}
        />
      )}
    </div>
  );
}

/** The criteria under `all`. */
function Further(props: ControlProps & { initial: Written[]; onList(list: Written[]): void }): VNode {
  const [list, setList] = useState<(Written | undefined)[]>(props.initial);
  const change = (next: typeof list): void => {
    setList(next);
    props.onList(next.filter((criterion) => criterion !== undefined));
  };
  return (
    <>
      {list.map((criterion, index) => (
        <div key={index}>
          <p class="help">and also</p>
          <Criterion
            {...props}
            ties={{ 'aria-label': `${props.label} ${index + 1}` }}
            value={criterion}
            onChange={(changed) => change(list.with(index, changed))}
          />
        </div>
      ))}
    </>
  );
}

function Afterwards({ label, ties, schema, value, onChange }: ControlProps): VNode {
  const choose = (way: string): void => onChange(way === 'move' ? { move: '' } : way === 'keep' ? undefined : way);
  return (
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
          onChange={(move) => onChange({ move })}
        />
      )}
    </div>
  );
}

function Recipients(props: ControlProps): VNode {
  const { label, schema, value, onChange } = props;
  const to = isMap(value) ? value.to : value;
  const on = asText(asMap(value).on) || 'always';
  const write = (newTo: Written | undefined, newOn: string): void =>
    onChange(
      newTo === undefined || (newOn === 'always' && !asMap(value).attach)
        ? newTo
        : { ...asMap(value), to: newTo, on: newOn },
    );
  return (
    <div class="repeated">
      <Texts {...props} initial={asTexts(to)} onChange={(texts) => write(fromTexts(texts), on)} />
      {to !== undefined && (
        <Select
          aria-label={`When to ${label.toLowerCase()}`}
          title={keysOf(schema).on?.description}
          value={on}
          options={[
            ['always', 'of every outcome'],
            ['failure', 'of failures only'],
          ]}
          onChange={(chosen) => write(to, chosen)}
        />
      )}
    </div>
  );
}

/** Arguments stay in the form that they were written in. */
function TextOrPairs(props: ControlProps): VNode {
  const [initial] = useState(props.value);
  if (!isMap(initial)) return <Scalar {...props} />;
  const change = (rows: Pair[]): void => {
    const named = rows.filter(([key]) => key !== '');
    props.onChange(named.length > 0 ? Object.fromEntries(named) : undefined);
  };
  const pairs = Object.entries(initial).map(([key, value]): Pair => [key, asText(value)]);
  return (
    <Repeated<Pair> {...props} initial={pairs} blank={['', '']} onChange={change}>
      {([key, text], changeRow, ties) => (
        <>
          <TextInput {...ties} placeholder="Symbol" value={key} onChange={(typed) => changeRow([typed, text])} />
          <TextInput aria-label={`Value of ${key}`} value={text} onChange={(typed) => changeRow([key, typed])} />
        </>
      )}
    </Repeated>
  );
}
