import { type Parameter, writtenText } from './tree.ts';

/** What to write in place of a clause's DCB, LRECL and RECFM. It can be pasted as it is. */
export function recordAdvice(clause: Parameter[]): string {
  const all = clause.flatMap((item) => (item.key === 'dcb' && item.value?.kind === 'list' ? item.value.items : [item]));
  const [format = '', length = ''] = ['recfm', 'lrecl'].map((wanted) => {
    const value = all.find(({ key }) => key === wanted)?.value;
    return value?.kind === 'word' ? writtenText(value) : undefined;
  });
  if (/^v/i.test(format)) return 'for blocks of variable-length records, write sysopts=":datatype=vb:"';
  if (/^u/i.test(format)) return 'the bytes are copied as they are';
  const known = /^(?:\d+|&\w+)$/.test(length) ? length : 'LENGTH';
  return `for fixed-length records, write sysopts=":record.length=${known}:"`;
}
