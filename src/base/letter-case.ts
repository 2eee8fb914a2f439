/** `wanted` is "lower" or "upper", in either case. The result is the same in every locale. */
export function withCase(text: string, wanted: string): string {
  return wanted.toLowerCase() === 'lower' ? text.toLowerCase() : text.toUpperCase();
}
