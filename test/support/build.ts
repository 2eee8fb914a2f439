import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, root } from '../../scripts/bundle.mjs';

// Each run builds its own copy, so that two runs, or a run and `npm start`, never share one.
export default async function setup() {
  const folder = join(root, '.build', String(process.pid));
  await bundle(folder);
  process.env.DROPGATE_TEST_BUILD = folder;
  return () => rmSync(folder, { recursive: true, force: true });
}
