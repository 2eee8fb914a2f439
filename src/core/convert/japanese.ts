type Iconv = typeof import('iconv-lite');

interface Definition {
  table(): string[][];
  encodeAdd?: Record<string, number>;
  encodeSkipVals?: unknown[];
}

// iconv-lite reads six signs of JIS X 0208 as Windows does. In EUC-JP that makes the wave dash the same as another
// character, so it would not be written back as it was read. Here they are what the standard and glibc make them.
const SIGNS: [standard: string, windows: string, shiftJis: number, eucJp: number][] = [
  ['\u301c', '\uff5e', 0x8160, 0xa1c1],
  ['\u2016', '\u2225', 0x8161, 0xa1c2],
  ['\u2212', '\uff0d', 0x817c, 0xa1dd],
  ['\u00a2', '\uffe0', 0x8191, 0xa1f1],
  ['\u00a3', '\uffe1', 0x8192, 0xa1f2],
  ['\u00ac', '\uffe2', 0x81ca, 0xa2cc],
];

/** Text from Windows spells them its own way, and is written to the same bytes. */
export function withStandardSigns(text: string): string {
  return text.replace(
    /[\uff5e\u2225\uff0d\uffe0-\uffe2]/g,
    (sign) => SIGNS.find(([, windows]) => windows === sign)?.[0] ?? sign,
  );
}

/** Adds the standard form of Shift_JIS or EUC-JP to iconv-lite, and gives its name there. */
export function standardJapanese(name: 'Shift_JIS' | 'EUC-JP', iconv: Iconv): string {
  const [base, column] = name === 'Shift_JIS' ? (['shiftjis', 2] as const) : (['eucjp', 3] as const);
  // Its tables are loaded by the first question.
  iconv.encodingExists(base);
  const { encodings } = iconv as unknown as { encodings: Record<string, Definition> };
  const windows = encodings[base] as Definition;
  encodings[`standard${base}`] ??= {
    ...windows,
    table: () => [...windows.table(), ...SIGNS.map((sign) => [sign[column].toString(16), sign[0]])],
    // IBM's second code for the last of the signs.
    encodeSkipVals: [...(windows.encodeSkipVals ?? []), ...(base === 'shiftjis' ? [0xfa54] : [])],
    encodeAdd: { ...windows.encodeAdd, ...Object.fromEntries(SIGNS.map((sign) => [sign[1], sign[column]])) },
  };
  return `standard${base}`;
}
