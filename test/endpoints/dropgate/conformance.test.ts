import { startProxy } from '../../support/proxy.ts';
import { conformance } from '../conformance.ts';
import { startDepot } from './receiver/nodes.ts';

conformance('another dropgate', async () => {
  const depot = await startDepot();
  const proxy = await startProxy(depot.port);
  const open = (changes) => depot.open({ url: `dropgate://127.0.0.1:${proxy.port}`, ...changes });
  return { root: '', proxy, open, files: depot.files };
});
