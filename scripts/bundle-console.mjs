import { build } from 'esbuild';

// The console shares base/names.ts for `printable`, and uses none of its functions that need Node.
const withoutNode = {
  name: 'without-node',
  setup: (bundler) => bundler.onResolve({ filter: /^node:buffer$/ }, () => ({ external: true, sideEffects: false })),
};

/** Builds the browser app: one page, one script, one style sheet and an icon, with nothing loaded from elsewhere. */
export async function bundleConsole(root, outdir) {
  await build({
    absWorkingDir: root,
    entryPoints: [
      { in: 'src/console/main.tsx', out: 'console' },
      { in: 'src/console/console.css', out: 'console' },
      { in: 'src/console/index.html', out: 'index' },
      { in: 'src/console/icon.svg', out: 'icon' },
    ],
    loader: { '.html': 'copy', '.svg': 'copy' },
    outdir,
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome123', 'firefox120', 'safari17.5'],
    tsconfig: 'src/console/tsconfig.json',
    plugins: [withoutNode],
    logLevel: 'warning',
  });
}
