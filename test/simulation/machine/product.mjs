import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('../../..', import.meta.url));

/** What the simulation uses of the product. */
const EXPORTS = {
  'src/base/fault.ts': 'Fault',
  'src/core/queue-commands.ts': 'queueCommands',
  'src/model/work.ts': 'versionOf',
  'src/wiring/local-core.ts': 'hostCore',
};
const TOOLS = {
  'src/config/load.ts': 'loadConfig',
  'src/store/migrate.ts': 'migrate',
  'src/store/sqlite.ts': 'connectSqlite',
};

/** Where the product ends and the simulated world begins. A stand-in is called with the real function first. */
const STAND_INS = {
  'src/base/linux.ts': 'linuxCalls',
  'src/endpoints/local/local-endpoint.ts': 'localEndpoint',
  'src/endpoints/open-endpoint.ts': 'openEndpoint',
  'src/wiring/open-core-store.ts': 'openCoreStore',
};

/** Each start of a program is quicker without these. */
const NEVER_LOADED = /(servers|sign-in|-endpoint|channels)\.ts$/;

/** So that a file of 200 bytes is a large one, with several chunks and checkpoints. */
const SHRUNK = { SMALL_FILE: 64, CHUNK: 64 };

/** The source of src/ as function bodies: `core` is what is simulated, and `tools` what sets it up. */
export async function bundleProduct() {
  const shrunk = new Set();
  const [core, tools] = await Promise.all([bundle(EXPORTS, [standIns(), shrink(shrunk)]), bundle(TOOLS, [])]);
  const missed = Object.keys(SHRUNK).filter((name) => !shrunk.has(name));
  if (missed.length > 0) throw new Error(`src/ no longer has the constant ${missed.join(' or ')}`);
  return { core, tools };
}

async function bundle(exported, plugins) {
  const lines = Object.entries(exported).map(([file, name]) => `exports.${name} = require('./${file}').${name};`);
  const { outputFiles } = await build({
    stdin: { contents: lines.join('\n'), resolveDir: root },
    absWorkingDir: root,
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    packages: 'external',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': JSON.stringify(import.meta.url) },
    banner: { js: "'use strict';" },
    logLevel: 'warning',
    plugins,
  });
  return outputFiles[0].text;
}

function standIns() {
  return {
    name: 'stand-ins',
    setup(builder) {
      builder.onResolve({ filter: NEVER_LOADED }, ({ kind }) =>
        kind === 'dynamic-import' ? { external: true } : undefined,
      );
      builder.onResolve({ filter: /^\..*\.ts$/, namespace: 'file' }, ({ path, importer }) => {
        const file = relative(root, join(dirname(importer), path));
        return file in STAND_INS ? { path: file, namespace: 'stand-in' } : undefined;
      });
      builder.onLoad({ filter: /./, namespace: 'stand-in' }, ({ path }) => {
        const name = STAND_INS[path];
        const contents = `export * from './${path}';
          import { ${name} as real } from './${path}';
          export const ${name} = (...values) => standIns.${name}(real, ...values);`;
        return { contents, resolveDir: root };
      });
    },
  };
}

function shrink(shrunk) {
  const pattern = new RegExp(`^((?:export )?const (${Object.keys(SHRUNK).join('|')}) = ).*;$`, 'gm');
  return {
    name: 'shrink',
    setup(builder) {
      builder.onLoad({ filter: /src.(base|endpoints.local).*\.ts$/, namespace: 'file' }, ({ path }) => ({
        loader: 'ts',
        contents: readFileSync(path, 'utf8').replace(pattern, (_, start, name) => {
          shrunk.add(name);
          return `${start}${SHRUNK[name]};`;
        }),
      }));
    },
  };
}
