// Prints the access list of a path, in SDDL.
const koffi = require('koffi');

const security = koffi.load('advapi32.dll');
const read = security.func(
  'uint32 GetNamedSecurityInfoW(str16, int, uint32, void *, void *, void *, void *, _Out_ void **)',
);
const spell = security.func(
  'int ConvertSecurityDescriptorToStringSecurityDescriptorW(void *, uint32, uint32, _Out_ void **, void *)',
);
const [descriptor, text] = [[null], [null]];
read(process.argv[2], 1, 4, null, null, null, null, descriptor);
spell(descriptor[0], 1, 4, text, null);
console.log(koffi.decode(text[0], 'char16_t', -1));
