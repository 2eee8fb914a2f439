import type { SFTPWrapper } from 'ssh2';

// ssh2 lets a server send 2 MB ahead on a channel, which is all that then comes in a round trip. SFTP sends only what
// was asked for, so the window can be wide open. That needs ssh2's insides; without them it stays as it is.

const WINDOW = 256 * 1024 * 1024;

interface Insides {
  incoming: { window: number };
  outgoing: { id: number; state: string };
  _protocol: { channelWindowAdjust(channel: number, bytes: number): void };
}

export function widenWindow(channel: SFTPWrapper): void {
  const { incoming, outgoing, _protocol } = channel as unknown as Partial<Insides>;
  if (!incoming || !(incoming.window < WINDOW / 2) || outgoing?.state !== 'open') return;
  if (!_protocol?.channelWindowAdjust) return;
  _protocol.channelWindowAdjust(outgoing.id, WINDOW - incoming.window);
  incoming.window = WINDOW;
}
