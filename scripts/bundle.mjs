import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleConsole } from './bundle-console.mjs';

export const root = fileURLToPath(new URL('..', import.meta.url));

// A package that is used but not among `dependencies` is bundled. These are too large to be read by every command,
// so each gets a file of its own.
export const APART = {
  '@aws-sdk/client-s3': 's3-client.js',
  '@fastify/cookie': 'fastify-cookie.js',
  '@fastify/rate-limit': 'fastify-rate-limit.js',
  fastify: 'fastify.js',
  'prom-client': 'prom-client.js',
};

const COMMAND_HOST = 'src/endpoints/local/commands/windows/command-host.ts';

const ENTRY = `
  exports.main = (words) => require('./src/cli/main.ts').main(words);
  exports.library = () => require('./src/index.ts');`;

/**
 * Builds the program, the library and the console into `outdir`. The program is one CommonJS file, because V8 can
 * keep the compiled code of that, and not of ES modules. Each module in it is still run at its first use only.
 * Gives the folders of the packages that were bundled.
 */
export async function bundle(outdir) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const packages = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });
  const at = (name) => resolve(outdir, name);
  const options = {
    absWorkingDir: root,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    external: packages,
    metafile: true,
    // The text stays in memory. Names are kept, for stack traces.
    minifyWhitespace: true,
    lineLimit: 200,
    // Compiled code that comes from a cache cannot use import().
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'ownUrl' },
    banner: { js: "'use strict'; const ownUrl = require('node:url').pathToFileURL(__filename).href;" },
    logLevel: 'warning',
  };
  rmSync(outdir, { recursive: true, force: true });
  const [, ...built] = await Promise.all([
    bundleConsole(root, at('console')),
    build({
      ...options,
      stdin: { contents: ENTRY, resolveDir: root },
      outfile: at('program.js'),
      plugins: [keepApart],
    }),
    ...Object.entries(APART).map(([name, file]) => build({ ...options, entryPoints: [name], outfile: at(file) })),
    build({ ...options, entryPoints: ['src/endpoints/local/file-worker.ts'], outfile: at('file-worker.js') }),
    build({ ...options, entryPoints: [COMMAND_HOST], outfile: at('command-host.js') }),
  ]);
  writeFileSync(at('program.js'), asAscii(readFileSync(at('program.js'), 'utf8')));
  writeFileSync(at('package.json'), '{ "type": "commonjs" }\n');
  copyFileSync(join(root, 'scripts/launcher.cjs'), at('dropgate.js'));
  const names = Object.keys(createRequire(import.meta.url)(at('program.js')).library());
  writeFileSync(
    at('index.mjs'),
    `import program from './program.js';\nexport const { ${names.join(', ')} } = program.library();\n`,
  );
  writeCodeCache(at('dropgate.js'));
  const inputs = built.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  return [...new Set(inputs.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []))];
}

const keepApart = {
  name: 'keep-apart',
  setup({ onResolve }) {
    const filter = new RegExp(`^(${Object.keys(APART).join('|')})$`);
    onResolve({ filter }, ({ path }) => ({ path: `./${APART[path]}`, external: true }));
  },
};

// One wide character, in a regular expression or a comment, would double the memory that the text takes.
function asAscii(code) {
  return code.replace(/[\u0080-\uffff]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Runs the usual commands once, so that the cache holds the code that they need. */
function writeCodeCache(launcher) {
  const site = mkdtempSync(join(tmpdir(), 'dropgate-build-'));
  const config = join(site, 'dropgate.yaml');
  mkdirSync(join(site, 'in'));
  writeFileSync(join(site, 'in/file'), 'text');
  writeFileSync(config, 'state: state\nwatch:\n  - { name: a, path: in, settle: 0s }\ndefault: { send: out/ }\n');
  const commands = [['status'], ['history'], ['run', '--once']].map((words) => [...words, '-c', config]);
  const script = `require(process.argv[1]).writeCache(${JSON.stringify(commands)})`;
  try {
    execFileSync(process.execPath, ['-e', script, launcher], { stdio: 'pipe', timeout: 120_000 });
  } catch (error) {
    console.warn(`Commands will start more slowly, as a trial run failed:\n${error.stderr ?? error.message}`);
  } finally {
    rmSync(site, { recursive: true, force: true });
  }
}
