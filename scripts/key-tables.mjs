// The manual's tables of keys are made from the schema, so that each key's help is written once.

const TABLE = /^(<!-- keys: ?(\S*) -->\n)(?:\|.*\n)*/gm;

/** Fills in the table below each `<!-- keys: PATH -->` of a page. */
export function withKeyTables(page, schema) {
  return page.replace(TABLE, (_table, marker, path) => {
    const section = path
      .split('.')
      .filter(Boolean)
      .reduce((outer, key) => mapIn(outer).properties[key], schema);
    const { properties, required = [] } = mapIn(section);
    const rows = Object.entries(properties).map(([key, field]) => [
      `\`${key}\``,
      required.includes(key) ? 'required' : shown(field.default),
      field.description.replace(/`[^`]*`|[*<]/g, (found) => (found.length > 1 ? found : `\\${found}`)),
    ]);
    const hasDefaults = rows.some(([, preset]) => preset !== '');
    const lines = [['Key', 'Default', 'Meaning'], ...rows];
    return marker + table(hasDefaults ? lines : lines.map((cells) => cells.toSpliced(1, 1)));
  });
}

/** Aligned as the formatter would. */
function table([heading, ...rows]) {
  const widths = heading.map((_, column) => Math.max(...[heading, ...rows].map((cells) => cells[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |\n`;
  return [heading, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('');
}

/** The map of keys that a field is, or is a list of. */
function mapIn(field) {
  if (typeof field !== 'object' || field.properties) return field?.properties && field;
  return [field.items, field.additionalProperties, ...(field.anyOf ?? [])].map(mapIn).find(Boolean);
}

function shown(preset) {
  const values = Array.isArray(preset) ? preset : typeof preset === 'object' || preset === undefined ? [] : [preset];
  return values.map((value) => `\`${value}\``).join(', ');
}
