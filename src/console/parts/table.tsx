import type { ComponentChildren, VNode } from 'preact';

export interface Column<Row> {
  title: string;
  /** In place of the title. */
  head?: ComponentChildren;
  /** 'main' leads the row; at phone width, 'minor' is left out and the rest follow on one line. */
  kind?: 'main' | 'number' | 'tight' | 'minor' | 'wide' | 'select';
  cell(row: Row): ComponentChildren;
}

interface TableProps<Row> {
  label: string;
  rows: Row[];
  keyOf(row: Row): string | number;
  columns: (Column<Row> | false)[];
}

export function Table<Row>({ label, rows, keyOf, columns }: TableProps<Row>): VNode {
  const shown = columns.filter((column) => column !== false);
  return (
    <table aria-label={label}>
      <thead>
        <tr>
          {shown.map(({ title, head, kind }) => (
            <th key={title} scope="col" class={kind}>
              {head ?? title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {shown.map(({ title, kind, cell }) => (
              <td key={title} class={kind}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
