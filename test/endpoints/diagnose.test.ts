import dns from 'node:dns';
import { expect, it, onTestFinished, vi } from 'vitest';
import { diagnose } from '../../src/endpoints/diagnose.ts';
import { scratch } from '../support/scratch.ts';
import { hasWebDav, startWebDav } from '../support/webdav.mjs';
import { endpointContext, onDisk, partnerSettings } from './transfers.ts';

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

it.runIf(hasWebDav())('passes a WebDAV server only for a folder that can be written, and leaves no file', async () => {
  const files = onDisk(scratch());
  files.put('taken', 'a file, and no folder');
  const server = await startWebDav(files.folder, scratch());
  onTestFinished(server.stop);
  const writing = async (folder) =>
    (await diagnose(partnerSettings(server.partner), endpointContext(), { folder }))[0].steps.at(-1).result;
  expect([await writing('/in'), await writing('/taken/in'), files.all()]).toEqual(['ok', 'failed', ['taken']]);
});
