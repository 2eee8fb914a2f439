import { startS3 } from '../../support/s3.ts';
import { conformance } from '../conformance.ts';
import { behindProxy } from '../transfers.ts';

async function start() {
  const server = await startS3();
  return behindProxy(server, '', server.files);
}

conformance('S3', start, { lacks: ['append', 'folders', 'links', 'modes'], refuses: /^latin/ });
