// node bare-agent.cjs FROM TO JOURNAL [--once]
// Only the system calls that a delivery needs to outlast a power cut: no rules, no store, no checks, no log.
const { hash } = require('node:crypto');
const fs = require('node:fs');

const [from, to, journalPath, once] = process.argv.slice(2);
const GROUP = 256;
const journal = fs.openSync(journalPath, 'a');

function note(lines) {
  fs.writeSync(journal, `${lines.join('\n')}\n`);
  fs.fdatasyncSync(journal);
}

function syncPath(path) {
  const fd = fs.openSync(path, 'r');
  fs.fsyncSync(fd);
  fs.closeSync(fd);
}

/** `sync` makes the paths that it is given durable. */
function deliver(names, sync) {
  note(names);
  const hashes = names.map((name) => {
    const bytes = fs.readFileSync(`${from}/${name}`);
    fs.writeFileSync(`${to}/.${name}`, bytes);
    return hash('sha256', bytes);
  });
  sync([...names.flatMap((name) => [`${from}/${name}`, `${to}/.${name}`]), from, to]);
  note(hashes);
  for (const name of names) fs.renameSync(`${to}/.${name}`, `${to}/${name}`);
  sync([to]);
}

if (once) {
  const syncfs = require('koffi').load('libc.so.6').func('int syncfs(int)');
  const names = fs.readdirSync(from);
  while (names.length > 0) deliver(names.splice(0, GROUP), () => syncfs(journal));
} else {
  const seen = new Set();
  fs.watch(from, (_, name) => {
    if (seen.has(name) || !fs.statSync(`${from}/${name}`, { throwIfNoEntry: false })?.size) return;
    seen.add(name);
    deliver([name], (paths) => paths.forEach(syncPath));
  });
  note(['ready']);
}
