import type { Protocol } from '../protocol.ts';

export const s3: Protocol = {
  schemes: {
    s3: [
      'endpoint',
      'region',
      'accessKeyId',
      'secretAccessKey',
      'sessionToken',
      'profile',
      'pathStyle',
      'partSize',
      'ca',
    ],
  },
  // As each gathered part leaves.
  limitsBandwidth: true,
  open: async (partner, context, limiter) => (await import('./s3-endpoint.ts')).s3Endpoint(partner, context, limiter),
};
