/** The Latin-1 code of each byte of IBM-037. */
const IBM_037 = Buffer.from(
  '000102039c09867f978d8e0b0c0d0e0f101112139d8508871819928f1c1d1e1f' +
    '80818283840a171b88898a8b8c050607909116939495960498999a9b14159e1a' +
    '20a0e2e4e0e1e3e5e7f1a22e3c282b7c26e9eaebe8edeeefecdf21242a293bac' +
    '2d2fc2c4c0c1c3c5c7d1a62c255f3e3ff8c9cacbc8cdcecfcc603a2340273d22' +
    'd8616263646566676869abbbf0fdfeb1b06a6b6c6d6e6f707172aabae6b8c6a4' +
    'b57e737475767778797aa1bfd0dddeae5ea3a5b7a9a7b6bcbdbe5b5dafa8b4d7' +
    '7b414243444546474849adf4f6f2f3f57d4a4b4c4d4e4f505152b9fbfcf9faff' +
    '5cf7535455565758595ab2d4d6d2d3d530313233343536373839b3dbdcd9da9f',
  'hex',
);

/** Where each page differs from IBM-037: a byte in hex, then its character. */
const DIFFERENCES: Record<string, string> = {
  'IBM-037': '',
  'IBM-273': '43{ 4aÄ 4f! 59~ 5aÜ 5f^ 63[ 6aö 7c§ a1ß b0¢ b5@ ba¬ bb| c0ä cc¦ d0ü dc} e0Ö ec\\ fc]',
  'IBM-285': '4a$ 5b£ a1‾ b0¢ b1[ ba^ bc~',
  'IBM-297': '44@ 48\\ 4a° 4f! 51{ 54} 5a§ 5f^ 6aù 79µ 7b£ 7cà 90[ a0` a1¨ b0¢ b1# b5] ba¬ bb| bd~ c0é d0è dd¦ e0ç',
  'IBM-500': '4a[ 4f! 5a] 5f^ b0¢ ba¬ bb|',
  'IBM-1047': '5f^ ad[ b0¬ baÝ bb¨ bd]',
  'IBM-1140': '9f€',
  'IBM-1141': '43{ 4aÄ 4f! 59~ 5aÜ 5f^ 63[ 6aö 7c§ 9f€ a1ß b0¢ b5@ ba¬ bb| c0ä cc¦ d0ü dc} e0Ö ec\\ fc]',
  'IBM-1146': '4a$ 5b£ 9f€ a1¯ b0¢ b1[ ba^ bc~',
  'IBM-1147':
    '44@ 48\\ 4a° 4f! 51{ 54} 5a§ 5f^ 6aù 79µ 7b£ 7cà 90[ 9f€ a0` a1¨ b0¢ b1# b5] ba¬ bb| bd~ c0é d0è dd¦ e0ç',
  'IBM-1148': '4a[ 4f! 5a] 5f^ 9f€ b0¢ ba¬ bb|',
};

/** The 256 characters of an EBCDIC page, by byte. Undefined for any other codepage. */
export function ebcdicCharacters(name: string): string | undefined {
  const differences = DIFFERENCES[name];
  if (differences === undefined) return undefined;
  const characters = [...IBM_037.toString('latin1')];
  for (const [, byte = '', character = ''] of differences.matchAll(/(\w\w)(\S)/g)) {
    characters[Number.parseInt(byte, 16)] = character;
  }
  return characters.join('');
}
