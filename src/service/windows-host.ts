import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, openSync, renameSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { Fault } from '../base/fault.ts';
import { declare, type Handle, koffi } from '../base/windows-calls.ts';
import { commandLine, type Service } from './service.ts';
import { OWN_PROCESS, STATES, STOP } from './windows-manager.ts';

const calls = declare('advapi32.dll', {
  dispatch: 'int __stdcall StartServiceCtrlDispatcherW(void *)',
  listen: 'intptr_t __stdcall RegisterServiceCtrlHandlerW(str16, void *)',
  report: 'int __stdcall SetServiceStatus(intptr_t, void *)',
});

const SHUTDOWN = 5;
const ACCEPTS_STOP_AND_SHUTDOWN = 5;
const OWN_ERROR = 1066;
/** As long as systemd is told to wait. */
const STOP_WITHIN_MS = 90_000;
const LARGEST_ERRORS = 1024 * 1024;

function openErrors(path: string): number | 'ignore' {
  try {
    mkdirSync(dirname(path), { recursive: true });
    if ((statSync(path, { throwIfNoEntry: false })?.size ?? 0) > LARGEST_ERRORS) renameSync(path, `${path}.1`);
    return openSync(path, 'a');
  } catch {
    // The agent will fail on the same folder, and the service's status tells of that.
    return 'ignore';
  }
}

/** What Windows starts as the service. It runs the agent as a child, so that `errors` gets whatever ends that. */
export function hostService(service: Service, errors: string): Promise<void> {
  const { register, pointer, proto, struct, as } = koffi();
  let handle: Handle = 0;
  let agent: ChildProcess | undefined;
  let isStopping = false;

  function report(state: number, code = 0): void {
    const accepts = state === STATES.running ? ACCEPTS_STOP_AND_SHUTDOWN : 0;
    const waitMs = state === STATES.starting || state === STATES.stopping ? STOP_WITHIN_MS : 0;
    calls().report(handle, Uint32Array.of(OWN_PROCESS, state, accepts, code && OWN_ERROR, code, 0, waitMs));
  }

  function onControl(control: number): void {
    if ((control !== STOP && control !== SHUTDOWN) || isStopping) return;
    isStopping = true;
    report(STATES.stopping);
    agent?.send('shutdown', () => {});
    setTimeout(() => agent?.kill(), STOP_WITHIN_MS).unref();
  }

  function onStart(): void {
    handle = calls().listen(service.name, register(onControl, pointer(proto('void __stdcall OnControl(uint32)'))));
    report(STATES.starting);
    const [node, ...words] = commandLine(service);
    agent = spawn(node, words, { stdio: ['ignore', 'ignore', openErrors(errors), 'ipc'], windowsHide: true });
    agent.on('message', (message) => message === 'ready' && !isStopping && report(STATES.running));
    agent.on('error', () => report(STATES.stopped, 1));
    agent.on('exit', (code) => report(STATES.stopped, isStopping ? 0 : (code ?? 1)));
  }

  const main = register(onStart, pointer(proto('void __stdcall OnStart(uint32, void *)')));
  const table = [
    { name: service.name, main },
    { name: null, main: null },
  ];
  return new Promise((resolve, reject) => {
    // It returns when the service has stopped.
    calls().dispatch.async(
      as(table, pointer(struct({ name: 'str16', main: 'void *' }))),
      (error: unknown, ran: number) => {
        if (ran) resolve();
        else
          reject(
            error ??
              new Fault('invalid', 'This is for Windows to run. Use "dropgate service install", or "dropgate run".'),
          );
      },
    );
  });
}
