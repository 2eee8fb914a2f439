import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { IconButton } from '../../parts/icon.tsx';
import { TextInput, type Ties } from '../../parts/inputs.tsx';

export type Pair = [key: string, text: string];

interface RepeatedProps<Row> {
  label: string;
  ties: Ties;
  initial: Row[];
  blank: Row;
  onChange(rows: Row[]): void;
  children(row: Row, change: (row: Row) => void, ties: Ties): ComponentChildren;
}

/** Rows that can be added and removed. It keeps them itself, since an empty row is not in the written value. */
export function Repeated<Row>({ label, ties, initial, blank, onChange, children }: RepeatedProps<Row>): VNode {
  const [rows, setRows] = useState(initial.length > 0 ? initial : [blank]);
  // A row's controls may hold state, which must not pass to its neighbour when it is removed.
  const removed = useRef(0);
  const list = useRef<HTMLDivElement>(null);
  const length = useRef(rows.length);
  useLayoutEffect(() => {
    const last = list.current?.lastElementChild;
    if (length.current !== rows.length) (last?.querySelector('input') ?? last?.querySelector('select'))?.focus();
    length.current = rows.length;
  }, [rows.length]);
  const change = (next: Row[]): void => {
    setRows(next);
    onChange(next);
  };
  return (
    <div class="repeated" ref={list}>
      {rows.map((row, index) => (
        <div key={`${removed.current} ${index}`} class="joined">
          {children(
            row,
            (changed) => change(rows.with(index, changed)),
            index === 0 ? ties : { 'aria-label': `${label} ${index + 1}` },
          )}
          {index === 0 ? (
            <IconButton icon="plus" label={`Add to ${label}`} onClick={() => setRows([...rows, blank])} />
          ) : (
            <IconButton
              icon="close"
              label={`Remove ${label} ${index + 1}`}
              onClick={() => {
                removed.current++;
                change(rows.toSpliced(index, 1));
              }}
            />
          )}
        </div>
      ))}
    </div>
  );
}

interface TextsProps {
  label: string;
  ties: Ties;
  initial: string[];
  required?: boolean;
  onChange(texts: string[]): void;
}

export function Texts(props: TextsProps): VNode {
  return (
    <Repeated {...props} blank="">
      {(text, change, ties) => (
        <TextInput {...ties} required={props.required && ties === props.ties} value={text} onChange={change} />
      )}
    </Repeated>
  );
}
