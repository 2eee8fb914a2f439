const numbered = (prefix: string, numbers: string): string[] => numbers.split(' ').map((number) => prefix + number);

/** The codepages that a copy can convert, each under its usual name. */
export const CODEPAGE_NAMES: readonly string[] = [
  ...'UTF-8 UTF-16 UTF-16LE UTF-16BE ASCII KOI8-R KOI8-U Shift_JIS windows-31j EUC-JP EUC-KR GBK Big5'.split(' '),
  ...numbered('IBM-', '037 273 285 297 500 1047 1140 1141 1146 1147 1148'),
  ...numbered('ISO-8859-', '1 2 3 4 5 6 7 8 9 10 13 14 15 16'),
  ...numbered('windows-', '874 1250 1251 1252 1253 1254 1256 1257'),
  ...numbered('cp', '437 850 852 858 866'),
];

const ALIASES: Record<string, string> = {
  1208: 'UTF-8',
  65001: 'UTF-8',
  367: 'ASCII',
  usascii: 'ASCII',
  819: 'ISO-8859-1',
  latin1: 'ISO-8859-1',
  923: 'ISO-8859-15',
  latin9: 'ISO-8859-15',
  932: 'windows-31j',
  sjis: 'Shift_JIS',
  936: 'GBK',
};

const bare = (name: string): string =>
  name
    .toLowerCase()
    .replace(/[\s_.-]/g, '')
    .replace(/^(?:ibm|cp|ccsid|windows|win|ebcdic)?0*(?=\d+$)/, '');

const byBareName = new Map([
  ...CODEPAGE_NAMES.map((name): [string, string] => [bare(name), name]),
  ...Object.entries(ALIASES),
]);

/** `cp037`, `IBM037` and `37` are all `IBM-037`. Undefined for one that is not supported. */
export function codepageName(written: string): string | undefined {
  return byBareName.get(bare(written));
}
