import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Written } from '../../../api/editing.ts';
import { Select, TextInput } from '../../parts/inputs.tsx';
import { operatorWords } from '../describe.ts';
import { asTexts, fromTexts, isMap, keysOf, withKey } from '../written.ts';
import type { ControlProps } from './controls.tsx';
import { type Pair, Repeated } from './repeated.tsx';

export function Criterion(props: ControlProps): VNode {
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
              suggestions={props.suggestions}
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
