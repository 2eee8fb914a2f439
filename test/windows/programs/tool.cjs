// What the commands of the tests do: tool.cjs VERB ARGUMENTS.
const { spawn } = require('node:child_process');
const fs = require('node:fs');

const [verb, ...args] = process.argv.slice(2);
const forEver = () => setInterval(() => {}, 1000);
const verbs = {
  note: () => fs.appendFileSync(args[0], `${JSON.stringify(args.slice(1))}\n`),
  /** Leaves a grandchild whose parent is gone, and which holds a port for as long as it lives. */
  hide() {
    spawn(process.execPath, [__filename, 'orphan', ...args], { detached: true, stdio: 'ignore' });
    forEver();
  },
  orphan: () => spawn(process.execPath, [__filename, 'listen', ...args], { detached: true, stdio: 'ignore' }).unref(),
  listen: () =>
    require('node:net')
      .createServer((socket) => socket.on('error', () => {}))
      .listen(Number(args[0]), '127.0.0.1'),
  wait() {
    fs.appendFileSync(args[0], 'started\n');
    setInterval(() => fs.existsSync(args[1]) && process.exit(3), 50);
  },
  print: () => fs.writeFileSync(1, fs.readFileSync(args[0])),
  save: () => fs.writeFileSync(args[0], fs.readFileSync(0)),
  nibble: () => fs.readSync(0, Buffer.alloc(1)),
};
verbs[verb]();
