class Timer {
  constructor(program, action, ms, repeats) {
    const fire = () => {
      if (repeats) this.refresh();
      action();
    };
    this.start = () => program.world.clock.after(ms, fire, program);
    this.due = this.start();
  }

  clear() {
    this.due.cancelled = true;
  }

  refresh() {
    this.clear();
    this.due = this.start();
    return this;
  }

  ref() {
    return this;
  }

  unref() {
    return this;
  }
}

export function timersOf(program) {
  const start = (action, ms, repeats) => new Timer(program, action, Math.max(ms ?? 1, 1), repeats);
  const setImmediate = (action) => new Timer(program, action, 0.05);
  const clear = (timer) => timer?.clear();
  const sleep = (ms, value, { signal } = {}) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = () => {
        timer.clear();
        reject(signal.reason);
      };
      const timer = start(() => {
        signal?.removeEventListener('abort', abort);
        resolve(value);
      }, ms);
      signal?.addEventListener('abort', abort);
    });
  return {
    setTimeout: (action, ms, ...values) => start(() => action(...values), ms),
    setInterval: (action, ms) => start(action, ms, true),
    clearTimeout: clear,
    clearInterval: clear,
    setImmediate,
    promises: { setTimeout: sleep, setImmediate: () => new Promise(setImmediate) },
  };
}
