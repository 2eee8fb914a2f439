import { setTimeout as sleep } from 'node:timers/promises';
import { Fault } from '../base/fault.ts';
import { declare, type Handle, kernel, koffi, windowsFault } from '../base/windows-calls.ts';

// Windows' service manager, through its own calls: sc.exe answers in the system's language.

const calls = declare('advapi32.dll', {
  openManager: 'intptr_t __stdcall OpenSCManagerW(str16, str16, uint32)',
  open: 'intptr_t __stdcall OpenServiceW(intptr_t, str16, uint32)',
  close: 'int __stdcall CloseServiceHandle(intptr_t)',
  create:
    'intptr_t __stdcall CreateServiceW(intptr_t, str16, str16, uint32, uint32, uint32, uint32, str16, str16, void *, str16, str16, str16)',
  change:
    'int __stdcall ChangeServiceConfigW(intptr_t, uint32, uint32, uint32, str16, str16, void *, str16, str16, str16, str16)',
  changeMore: 'int __stdcall ChangeServiceConfig2W(intptr_t, uint32, void *)',
  configuration: 'int __stdcall QueryServiceConfigW(intptr_t, void *, uint32, _Out_ uint32 *)',
  status: 'int __stdcall QueryServiceStatus(intptr_t, void *)',
  start: 'int __stdcall StartServiceW(intptr_t, uint32, void *)',
  control: 'int __stdcall ControlService(intptr_t, uint32, void *)',
  remove: 'int __stdcall DeleteService(intptr_t)',
});

export const STATES = { stopped: 1, starting: 2, stopping: 3, running: 4 };
export const OWN_PROCESS = 0x10;
export const STOP = 1;
const [CONNECT_AND_CREATE, ALL_ACCESS] = [3, 0xf01ff];
const [AT_BOOT, LOG_ERRORS, UNCHANGED] = [2, 1, 0xffffffff];
const [ACCESS_DENIED, NO_SUCH_SERVICE] = [5, 1060];
const [FAILURE_ACTIONS, ALSO_AFTER_AN_ERROR_STATUS] = [2, 4];
const [RESTART, RESTART_AFTER_MS, FORGET_FAILURES_S] = [1, 5000, 86_400];
const COMMAND_LINE_AT = 16;
const PATIENCE_MS = 120_000;

function failure(action: string, code: number = kernel().lastError()): Fault {
  if (code !== ACCESS_DENIED) return windowsFault(action, code);
  return new Fault(
    'refused',
    `Cannot ${action}: access is denied. Use a prompt that was started with "Run as administrator".`,
  );
}

export class WindowsService {
  readonly #name: string;
  readonly #manager: Handle;
  #handle: Handle;

  constructor(name: string) {
    this.#name = name;
    this.#manager = calls().openManager(null, null, CONNECT_AND_CREATE);
    if (!this.#manager) throw failure('change services');
    this.#handle = calls().open(this.#manager, name, ALL_ACCESS);
    const code = this.#handle ? 0 : kernel().lastError();
    if (!this.#handle && code !== NO_SUCH_SERVICE) throw failure(`open the service ${name}`, code);
  }

  /** Undefined if there is no such service. */
  commandLine(): string | undefined {
    if (!this.#handle) return undefined;
    const found = Buffer.alloc(8192);
    this.#must('read', calls().configuration(this.#handle, found, found.length, [0]));
    return koffi().decode(found, COMMAND_LINE_AT, 'str16') as string;
  }

  /** One that exists keeps its account, which an operator may have changed. */
  save(line: string, account: string): void {
    const { create, change, changeMore } = calls();
    if (this.#handle) {
      this.#must('change', change(this.#handle, UNCHANGED, AT_BOOT, UNCHANGED, line, ...Array(6).fill(null)));
    } else {
      const kind = [ALL_ACCESS, OWN_PROCESS, AT_BOOT, LOG_ERRORS];
      this.#handle = create(this.#manager, this.#name, this.#name, ...kind, line, null, null, null, account, null);
      this.#must('create', this.#handle);
    }
    const { struct, pointer, as } = koffi();
    const policy = struct({
      reset: 'uint32',
      message: 'str16',
      command: 'str16',
      count: 'uint32',
      actions: 'uint32 *',
    });
    const restart = {
      reset: FORGET_FAILURES_S,
      message: null,
      command: null,
      count: 1,
      actions: [RESTART, RESTART_AFTER_MS],
    };
    this.#must('set the restarts of', changeMore(this.#handle, FAILURE_ACTIONS, as(restart, pointer(policy))));
    changeMore(this.#handle, ALSO_AFTER_AN_ERROR_STATUS, Uint32Array.of(1));
  }

  /** False if it has stopped again, or is still starting after two minutes. */
  async start(): Promise<boolean> {
    this.#must('start', calls().start(this.#handle, 0, null));
    return (await this.#stateAfter((state) => state !== STATES.starting)) === STATES.running;
  }

  async stop(): Promise<void> {
    const isStopped = (state: number): boolean => {
      if (state === STATES.running) calls().control(this.#handle, STOP, new Uint32Array(7));
      return state === STATES.stopped;
    };
    if ((await this.#stateAfter(isStopped)) === STATES.stopped) return;
    throw new Fault('unavailable', `The service ${this.#name} has not stopped. Try again when it has.`);
  }

  remove(): void {
    this.#must('remove', calls().remove(this.#handle));
  }

  close(): void {
    for (const handle of [this.#handle, this.#manager]) if (handle) calls().close(handle);
  }

  async #stateAfter(isReached: (state: number) => boolean): Promise<number> {
    const status = new Uint32Array(7);
    for (const end = performance.now() + PATIENCE_MS; ; await sleep(100)) {
      this.#must('look at', calls().status(this.#handle, status));
      const [, state = 0] = status;
      if (isReached(state) || performance.now() > end) return state;
    }
  }

  #must(action: string, result: number): void {
    if (!result) throw failure(`${action} the service ${this.#name}`);
  }
}
