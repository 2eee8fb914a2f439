import { localEndpoint } from '../../../src/endpoints/local/local-endpoint.ts';
import { scratch } from '../../support/scratch.ts';
import { conformance } from '../conformance.ts';
import { onDisk } from '../transfers.ts';

function start() {
  const [root, state] = [scratch(), scratch()];
  return { root, files: onDisk(root), open: async () => localEndpoint({ state, folder: root }) };
}

conformance('This host', start, { lacks: ['network'] });
