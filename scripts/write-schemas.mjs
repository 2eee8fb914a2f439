// Writes the JSON Schemas in config/ again, after a change to src/config/schema.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { root } from './bundle.mjs';

const outfile = join(root, '.build', 'schemas', 'json-schema.mjs');
const entryPoints = [join(root, 'src/config/schema/json-schema.ts')];
await build({ entryPoints, outfile, bundle: true, format: 'esm', platform: 'node', packages: 'external' });
const { schemaFiles } = await import(pathToFileURL(outfile));
for (const [name, text] of Object.entries(schemaFiles())) writeFileSync(join(root, 'config', name), text);
