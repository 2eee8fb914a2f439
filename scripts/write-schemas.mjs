// Run after a change to src/config/schema: writes the JSON Schemas in config/ and the manual's tables of keys.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { root } from './bundle.mjs';
import { withKeyTables } from './key-tables.mjs';

const outfile = join(root, '.build', 'schemas', 'json-schema.mjs');
const entryPoints = [join(root, 'src/config/schema/json-schema.ts')];
await build({ entryPoints, outfile, bundle: true, format: 'esm', platform: 'node', packages: 'external' });
const { formSchemas, schemaFiles } = await import(pathToFileURL(outfile));

for (const [name, text] of Object.entries(schemaFiles())) writeFileSync(join(root, 'config', name), text);
for (const page of ['configuration.md', 'rules.md', 'receipts.md'].map((name) => join(root, 'docs', name))) {
  writeFileSync(page, withKeyTables(readFileSync(page, 'utf8'), formSchemas().config));
}
