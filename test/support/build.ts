import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, root } from '../../scripts/bundle.mjs';

// Each run builds its own copy, so that two runs, or a run and `npm start`, never share one.
export default async function setup() {
  const folder = join(root, '.build', String(process.pid));
  await bundle(folder);
  // The tests bring their own authorities, and reading these slows every start of Node.
  delete process.env.NODE_EXTRA_CA_CERTS;
  process.env.DROPGATE_TEST_BUILD = folder;
  return () => rmSync(folder, { recursive: true, force: true });
}
