import { startFileSite } from '../../support/file-site.ts';
import { conformance } from '../conformance.ts';
import { behindProxy } from '../transfers.ts';

async function start() {
  const server = await startFileSite();
  return behindProxy(server, '', server.files);
}

const lacks = ['staging', 'append', 'upload resume', 'listing', 'folders', 'move', 'links', 'modes', 'change check'];
conformance('HTTP', start, { lacks });
