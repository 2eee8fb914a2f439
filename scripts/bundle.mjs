import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleConsole } from './bundle-console.mjs';

export const root = fileURLToPath(new URL('..', import.meta.url));

// Every command loads these, and one file loads several times faster than their hundreds.
export const inlined = ['commander', 'yaml', 'zod'];

/** Builds the program, the library and the console into `outdir`. */
export async function bundle(outdir) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const packages = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });
  rmSync(outdir, { recursive: true, force: true });
  await build({
    absWorkingDir: root,
    entryPoints: {
      dropgate: 'src/cli/main.ts',
      index: 'src/index.ts',
      'file-worker': 'src/endpoints/local/file-worker.ts',
    },
    outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: packages.filter((name) => !inlined.includes(name)),
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
    logLevel: 'warning',
  });
  await bundleConsole(root, join(outdir, 'console'));
}
