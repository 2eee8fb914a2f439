import { createRequire } from 'node:module';
import { Fault, messageOf } from './fault.ts';

type Koffi = typeof import('koffi');
type Library = ReturnType<Koffi['load']>;

/** Handles are passed as `intptr_t`, so that they are plain numbers. */
export type Handle = number;
export const INVALID_HANDLE = -1;

let loaded: Koffi | undefined;

/** Without these calls a half-written file would be sent, and the token be open to all. So there is no fallback. */
export function koffi(): Koffi {
  try {
    loaded ??= createRequire(import.meta.url)('koffi') as Koffi;
    return loaded;
  } catch (error) {
    const cause = messageOf(error).split('\n')[0];
    throw new Fault(
      'invalid',
      `On Windows dropgate needs the package koffi: ${cause}. Install without --omit=optional.`,
    );
  }
}

/** Declares functions of a DLL by their C prototypes, at first use. */
export function declare<Name extends string>(
  file: string,
  prototypes: Record<Name, string>,
): () => Record<Name, ReturnType<Library['func']>> {
  let calls: Record<string, ReturnType<Library['func']>> | undefined;
  return () => {
    if (calls === undefined) {
      const library = koffi().load(file);
      calls = Object.fromEntries(Object.entries<string>(prototypes).map(([name, text]) => [name, library.func(text)]));
    }
    return calls;
  };
}

export const kernel = declare('kernel32.dll', {
  lastError: 'uint32 __stdcall GetLastError()',
  close: 'int __stdcall CloseHandle(intptr_t)',
  free: 'intptr_t __stdcall LocalFree(void *)',
  thisProcess: 'intptr_t __stdcall GetCurrentProcess()',
  open: 'intptr_t __stdcall CreateFileW(str16, uint32, uint32, void *, uint32, uint32, intptr_t)',
  move: 'int __stdcall MoveFileExW(str16, str16, uint32)',
});

/** For a call that has just failed. */
export function windowsFault(action: string, code: number = kernel().lastError()): Fault {
  return new Fault('unavailable', `Cannot ${action}: Windows error ${code}`);
}
