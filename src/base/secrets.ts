const MASK = '***';
const URL_PASSWORD = /(:\/\/[^\s/:@"]*:)[^\s/"]+@/g;
// Masked inside words, a secret this short would leave no line readable.
const SHORT = 4;

/** Masks each secret, also as a URL or JSON would spell it, and the password of any URL. */
export function scrubber(secrets: string[]): (text: string) => string {
  const maskUrls = (text: string): string => (text.includes('@') ? text.replace(URL_PASSWORD, `$1${MASK}@`) : text);
  const spellings = [...new Set(secrets.flatMap(spellingsOf))].filter((spelling) => spelling.trim() !== '');
  if (spellings.length === 0) return maskUrls;
  // Longest first, so that a secret which begins with another is masked whole.
  spellings.sort((a, b) => b.length - a.length);
  const known = new RegExp(spellings.map(patternOf).join('|'), 'g');
  return (text) => maskUrls(text.replace(known, MASK));
}

function spellingsOf(secret: string): string[] {
  const wellFormed = Buffer.from(secret).toString();
  return [secret, secret.trim(), encodeURIComponent(wellFormed), JSON.stringify(secret).slice(1, -1)];
}

export function withoutPassword(url: string): string {
  return url.replace(/^([^/]*\/\/[^/:]*):[^/]*@/, '$1@');
}

export function literalPattern(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

function patternOf(spelling: string): string {
  const literal = literalPattern(spelling);
  return spelling.length < SHORT ? `(?<![A-Za-z0-9])${literal}(?![A-Za-z0-9])` : literal;
}

/** A scrubber that follows reloads. It remembers old secrets: work that began before may still print them. */
export function liveScrubber(settings: () => { secrets: string[] }): (text: string) => string {
  const everSeen = new Set<string>();
  let current: string[] | undefined;
  let scrub = scrubber([]);
  return (text) => {
    const { secrets } = settings();
    if (secrets !== current) {
      current = secrets;
      for (const secret of secrets) everSeen.add(secret);
      scrub = scrubber([...everSeen]);
    }
    return scrub(text);
  };
}

/** Scrubs every string in plain data. Scrubbing finished JSON instead could break its keys and numbers. */
export function scrubData<Data>(data: Data, scrub: (text: string) => string, depth = 8): Data {
  if (typeof data === 'string') return scrub(data) as Data;
  if (typeof data !== 'object' || data === null || data instanceof Date) return data;
  if (depth === 0) return '...' as Data;
  if (data instanceof Error) return scrub(data.stack ?? data.message) as Data;
  if (Array.isArray(data)) return data.map((item) => scrubData(item, scrub, depth - 1)) as Data;
  const copy = { ...data };
  for (const key in copy) copy[key] = scrubData(copy[key], scrub, depth - 1);
  return copy;
}
