import { statSync } from 'node:fs';
import { toNamespacedPath } from 'node:path';
import { declare, kernel, koffi, windowsFault } from './windows-calls.ts';

const security = declare('advapi32.dll', {
  openToken: 'int __stdcall OpenProcessToken(intptr_t, uint32, _Out_ intptr_t *)',
  readToken: 'int __stdcall GetTokenInformation(intptr_t, int, void *, uint32, _Out_ uint32 *)',
  sidToText: 'int __stdcall ConvertSidToStringSidW(void *, _Out_ void **)',
  parse: 'int __stdcall ConvertStringSecurityDescriptorToSecurityDescriptorW(str16, uint32, _Out_ void **, void *)',
  listOf: 'int __stdcall GetSecurityDescriptorDacl(void *, _Out_ int *, _Out_ void **, _Out_ int *)',
  controlOf: 'int __stdcall GetSecurityDescriptorControl(void *, _Out_ uint16 *, _Out_ uint32 *)',
  read: 'uint32 __stdcall GetNamedSecurityInfoW(str16, int, uint32, void *, void *, void *, void *, _Out_ void **)',
  write: 'uint32 __stdcall SetNamedSecurityInfoW(str16, int, uint32, void *, void *, void *, void *)',
});

const TOKEN_QUERY = 8;
const TOKEN_USER = 1;
const FILE_OBJECT = 1;
const ACCESS_LIST = 4;
const INHERIT_NOTHING = 0x80000000;
const INHERITS_NOTHING = 0x1000;
/** FAT and some shares keep no lists, and a folder may be another's to change. */
const NOT_POSSIBLE = [1, 5, 50];

function thisUser(): string {
  const { openToken, readToken, sidToText } = security();
  const [token, text, user] = [[0], [null], Buffer.alloc(256)];
  if (!openToken(kernel().thisProcess(), TOKEN_QUERY, token)) throw windowsFault("look up this program's account");
  try {
    const known =
      readToken(token[0], TOKEN_USER, user, user.length, [0]) && sidToText(koffi().decode(user, 'void *'), text);
    if (!known) throw windowsFault("look up this program's account");
    return koffi().decode(text[0], 'char16_t', -1) as string;
  } finally {
    kernel().free(text[0]);
    kernel().close(token[0]);
  }
}

/** Whether somebody has given it a list of its own, in place of what its folder hands down. */
export function hasOwnAccessList(path: string): boolean {
  const [descriptor, control] = [[null], [0]];
  if (security().read(toNamespacedPath(path), FILE_OBJECT, ACCESS_LIST, null, null, null, null, descriptor) !== 0) {
    return false;
  }
  security().controlOf(descriptor[0], control, [0]);
  kernel().free(descriptor[0]);
  return ((control[0] ?? 0) & INHERITS_NOTHING) !== 0;
}

/** Leaves access to this account, the system, administrators and `others`, which are SIDs. False if it is not possible. */
export function restrictAccess(path: string, others: string[] = []): boolean {
  const handedDown = statSync(path).isDirectory() ? 'OICI' : '';
  const entries = ['SY', 'BA', thisUser(), ...others].map((who) => `(A;${handedDown};FA;;;${who})`);
  const [descriptor, list] = [[null], [null]];
  if (!security().parse(`D:P${entries.join('')}`, 1, descriptor, null)) throw windowsFault(`protect ${path}`);
  security().listOf(descriptor[0], [0], list, [0]);
  const what = ACCESS_LIST + INHERIT_NOTHING;
  const code: number = security().write(toNamespacedPath(path), FILE_OBJECT, what, null, null, list[0], null);
  kernel().free(descriptor[0]);
  if (code !== 0 && !NOT_POSSIBLE.includes(code)) throw windowsFault(`protect ${path}`, code);
  return code === 0;
}
