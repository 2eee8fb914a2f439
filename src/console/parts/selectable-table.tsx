import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { HistoryEntry } from '../../api/types.ts';
import { useMay } from '../data/session.ts';
import { Commands } from './commands.tsx';
import { titleOf } from './entry.tsx';
import { Check } from './inputs.tsx';
import { type Column, Table } from './table.tsx';

interface SelectableTableProps<Entry> {
  label: string;
  entries: Entry[];
  columns: (Column<Entry> | false)[];
  /** By default all are. */
  isSelectable?(entry: Entry): boolean;
}

/** Entries of which an operator can tick several, and give them one command. */
export function SelectableTable<Entry extends HistoryEntry>(props: SelectableTableProps<Entry>): VNode {
  const { label, entries, columns, isSelectable = () => true } = props;
  const selectable = useMay('operator') ? entries.filter(isSelectable) : [];
  const [numbers, setNumbers] = useState<number[]>([]);
  // Only what is in sight can be acted on.
  const chosen = selectable.filter(({ number }) => numbers.includes(number));
  const selection: Column<Entry> = {
    title: 'Select',
    kind: 'select',
    head: (
      <Check
        aria-label="Select all on this page"
        checked={chosen.length === selectable.length}
        onChange={(all) => setNumbers(all ? selectable.map(({ number }) => number) : [])}
      />
    ),
    cell: (entry) =>
      selectable.includes(entry) && (
        <Check
          aria-label={`Select ${titleOf(entry)}`}
          checked={chosen.includes(entry)}
          onChange={(on) => setNumbers(on ? [...numbers, entry.number] : numbers.filter((n) => n !== entry.number))}
        />
      ),
  };
  return (
    <>
      <Table
        label={label}
        rows={entries}
        keyOf={({ number }) => number}
        columns={[selectable.length > 0 && selection, ...columns]}
      />
      {chosen.length > 0 && (
        <section class="action-bar" aria-label="Selection">
          <strong>{chosen.length} selected</strong>
          <Commands entries={chosen} onDone={() => setNumbers([])} />
        </section>
      )}
    </>
  );
}
