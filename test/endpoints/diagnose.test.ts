import dns from 'node:dns';
import { expect, it, onTestFinished, vi } from 'vitest';
import { diagnose } from '../../src/endpoints/diagnose.ts';
import { endpointContext, partnerSettings } from './transfers.ts';

it.each(['sftp', 'ftps', 'https'])('tells an unknown host name from a failed connection over %s', async (scheme) => {
  // No real look-up leaves this host.
  const unknown = Object.assign(new Error('getaddrinfo ENOTFOUND'), { code: 'ENOTFOUND' });
  const lookup = vi.spyOn(dns, 'lookup').mockImplementation((_host, _options, done) => process.nextTick(done, unknown));
  onTestFinished(() => lookup.mockRestore());
  const partner = partnerSettings({ url: `${scheme}://me:secret@localhost:1/in?key=secret`, hostKey: ['SHA256:x'] });
  const [{ url, steps }] = await diagnose(partner, endpointContext(), {});
  expect(url).toBe(`${scheme}://localhost:1/in`);
  expect(steps[0]).toEqual({ step: 'name', result: 'failed', message: expect.stringContaining("this host's DNS") });
});
