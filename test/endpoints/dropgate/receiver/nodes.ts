import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { silentLog } from '../../../../src/base/log.ts';
import { loadConfig, loadSettings } from '../../../../src/config/load.ts';
import { loadIdentity } from '../../../../src/endpoints/dropgate/identity.ts';
import { startListener } from '../../../../src/endpoints/dropgate/receiver/listener.ts';
import { localEndpoint } from '../../../../src/endpoints/local/local-endpoint.ts';
import { openEndpoint } from '../../../../src/endpoints/open-endpoint.ts';
import { openStore } from '../../../../src/store/open-store.ts';
import { freePort, scratch } from '../../../support/scratch.ts';
import { endpointContext, onDisk, partnerSettings } from '../../transfers.ts';

export const faultOf = (kind, text) => ({ kind, message: expect.stringContaining(text) });
export const refusal = (text) => faultOf('refused', text);

/**
 * A real listener, "depot", with its own store and folders, that knows one sender, "branch".
 * `entry` changes that sender's entry, `more` adds top-level settings, and `tree` adds files.
 */
export async function startDepot(entry = {}, more = {}, tree = {}) {
  const folder = scratch({ 'root/': '', 'library/': '', ...tree });
  const path = (...parts) => join(folder, ...parts);
  const port = await freePort();
  const branch = endpointContext();
  const usual = { fingerprint: (await loadIdentity(branch)).fingerprint, root: 'root', allow: ['read', 'write'] };
  let settings;
  let listener;

  async function configure(changes = {}, others = {}) {
    const receive = { listen: `127.0.0.1:${port}`, from: { branch: { ...usual, ...changes }, ...others } };
    const written = { node: 'depot', state: 'state', processes: 'library', receive, ...more };
    writeFileSync(path('dropgate.yaml'), JSON.stringify(written));
    const file = path('dropgate.yaml');
    settings = more.rules ? (await loadConfig(file)).settings : await loadSettings(file);
  }
  await configure(entry);

  const store = await openStore(settings);
  const local = localEndpoint(settings);
  const submitted = [];
  const submit = async (request) => submitted.push(request);
  const options = { settings: () => settings, store, local, log: silentLog, submit };
  const restart = async () => {
    await listener?.close();
    listener = await startListener(options);
  };
  await restart();
  onTestFinished(async () => {
    await listener.close();
    await local.close();
    await store.close();
  });

  const { fingerprint } = await loadIdentity(settings);
  /** An endpoint that leads here, as branch unless another node's context is given. */
  async function open(changes = {}, context = branch) {
    const partner = { name: 'depot', url: `dropgate://127.0.0.1:${port}`, fingerprint: [fingerprint], ...changes };
    const endpoint = await openEndpoint(partnerSettings(partner), context);
    onTestFinished(() => endpoint.close());
    return endpoint;
  }

  return {
    path,
    port,
    branch,
    options,
    fingerprint,
    submitted,
    configure,
    restart,
    open,
    endpoint: await open(),
    files: onDisk(path('root')),
    history: () => store.all('SELECT * FROM entries ORDER BY number'),
    events: () => store.all('SELECT * FROM events ORDER BY id'),
  };
}
