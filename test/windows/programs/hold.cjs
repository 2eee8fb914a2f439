// hold.cjs FILE read|write SHARE SIGNAL REST: keeps FILE open until SIGNAL exists, then adds REST to it.
const { existsSync } = require('node:fs');

const kernel = require('koffi').load('kernel32.dll');
const open = kernel.func('intptr_t CreateFileW(str16, uint32, uint32, void *, uint32, uint32, intptr_t)');
const write = kernel.func('int WriteFile(intptr_t, str, uint32, _Out_ uint32 *, void *)');
const [file, access, share, signal, rest] = process.argv.slice(2);

const handle = open(file, access === 'write' ? 0x40000000 : 0x80000000, Number(share), null, 4, 0, 0);
if (handle === -1) throw new Error(`Cannot open ${file}`);
if (access === 'write') write(handle, 'first half', 10, [0], null);
console.log('holding');
setInterval(() => {
  if (!existsSync(signal)) return;
  if (rest) write(handle, rest, rest.length, [0], null);
  process.exit();
}, 50);
