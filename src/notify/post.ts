import { once } from 'node:events';
import { got, type PlainResponse } from 'got';
import { clip } from '../base/clip.ts';
import { Fault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { version } from '../base/version.ts';
import { agentsFor } from '../endpoints/proxy/agents.ts';
import { trustedAuthorities } from './connection.ts';

const PASSING_STATUSES = [408, 425, 429];
const MOST_ANSWER_BYTES = 64 * 1024;
/** The status is the verdict. An answer that goes on and on must not turn it into a time-out. */
const REASON_WAIT_MS = 1000;
const LONGEST_PAUSE_MS = 3_600_000;

export interface Post {
  url: URL;
  body: string;
  headers: Record<string, string>;
  via: { name: string; ca?: string; proxy?: string; timeoutMs: number };
  signal: AbortSignal;
}

/** Throws a Fault with the server's reason unless the status is 2xx. With `wantsAnswer`, gives the answer's text. */
export async function post({ url, body, headers, via, signal }: Post, wantsAnswer = false): Promise<string> {
  const certificateAuthority = await trustedAuthorities(via);
  const agent = agentsFor({ proxy: via.proxy, who: via.name, timeoutMs: via.timeoutMs });
  // As a stream, because the answer may be endless.
  const request = got.stream.post(url, {
    body,
    agent,
    headers: { 'user-agent': `dropgate/${version}`, ...headers },
    https: { certificateAuthority },
    // A redirect would hand the message and its headers to a host that nobody configured.
    followRedirect: false,
    throwHttpErrors: false,
    signal,
  });
  request.on('error', () => {});
  let timer: NodeJS.Timeout | undefined;
  try {
    const [response] = (await once(request, 'response')) as [PlainResponse];
    if (response.statusCode < 300) return wantsAnswer ? await startOf(request) : '';
    timer = setTimeout(() => request.destroy(), REASON_WAIT_MS);
    throw refusal(response, await startOf(request));
  } finally {
    clearTimeout(timer);
    request.destroy();
    agent.http.destroy();
    agent.https.destroy();
  }
}

async function startOf(answer: AsyncIterable<Buffer>): Promise<string> {
  let bytes = Buffer.alloc(0);
  try {
    for await (const chunk of answer) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > MOST_ANSWER_BYTES) break;
    }
  } catch {
    // What came before the cut is all there is to show.
  }
  return bytes.toString();
}

function refusal({ statusCode, statusMessage = '', headers }: PlainResponse, answer: string): Fault {
  const text = headers['content-type']?.includes('html') ? answer.replace(/<[^<>]*>/g, ' ') : answer;
  const reason = clip(printable(text.replace(/\s+/g, ' ').trim()), 600);
  const advice = statusCode < 400 ? '. Redirects are not followed: give the final address' : '';
  const fault = new Fault(
    statusCode >= 500 || PASSING_STATUSES.includes(statusCode) ? 'unavailable' : 'refused',
    `it answered ${statusCode} ${statusMessage}${reason && `: ${reason}`}${advice}`,
  );
  const asked = headers['retry-after'] ?? '';
  const pauseMs = /^[\d.]+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now();
  if (pauseMs > 0) fault.retryAfterMs = Math.min(Math.ceil(pauseMs), LONGEST_PAUSE_MS);
  return fault;
}
