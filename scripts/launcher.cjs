#!/usr/bin/env node
// This becomes dist/dropgate.js. It runs program.js, with the compiled code that the build has kept for this Node.
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Script } = require('node:vm');

const filename = join(__dirname, 'program.js');
const cache = join(__dirname, `program-${process.version}-${process.platform}-${process.arch}.cache`);
const script = new Script(`(function (exports, require, __filename) {${readFileSync(filename, 'latin1')}\n})`, {
  filename,
  cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
});
const program = {};
script.runInThisContext()(program, require, filename);

if (require.main === module) program.main(process.argv.slice(2));

exports.writeCache = async (commands) => {
  // V8 rejects a cache that was written under other flags than it starts with.
  require('node:v8').setFlagsFromString = () => {};
  process.on('exit', () => writeFileSync(cache, script.createCachedData()));
  for (const words of commands) await program.main(words);
};
