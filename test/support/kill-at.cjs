// Preloaded with --require. It sends the program a signal just before or after one file-system call, which makes
// the narrowest windows for a crash certain. KILL_AT is `before|after CALL PATTERN [SIGNAL]`.
// With an error's code in place of the signal, every such call fails.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const threads = require('node:worker_threads');

const [when, call, pattern, signal = 'SIGKILL'] = process.env.KILL_AT.split(' ');
let struck = false;

function strike(moment, subject) {
  if (struck || moment !== when || !new RegExp(pattern).test(subject)) return;
  if (!signal.startsWith('SIG')) throw Object.assign(new Error(signal), { code: signal });
  struck = true;
  fs.writeSync(2, 'struck\n');
  process.kill(process.pid, signal);
  // The signal may reach another thread first.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
}

function intercept(owner, subjectOf) {
  const original = owner[call];
  owner[call] = function (...args) {
    const subject = subjectOf(args);
    strike('before', subject);
    const result = original.apply(this, args);
    strike('after', subject);
    return result;
  };
}

if (call in fs) intercept(fs, (args) => args.slice(0, 2).join('>'));
else {
  // A method of FileHandle has no path: the pattern is matched against the count of its calls.
  let count = 0;
  fs.promises.open(__filename).then((file) => {
    intercept(Object.getPrototypeOf(file), () => String(++count));
    return file.close();
  });
}

// The calls are made on file threads, which start with no arguments of their own.
const { Worker } = threads;
threads.Worker = class extends Worker {
  constructor(file, options) {
    super(file, { ...options, execArgv: ['--require', __filename] });
  }
};
syncBuiltinESMExports();
