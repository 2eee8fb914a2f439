import type { Operations } from '../api/operations.ts';
import { type Core, connect } from './connection.ts';

/** The operations of a core elsewhere, on behalf of `core.token`. */
export function remoteOperations(core: Core): Operations {
  const call = connect(core);
  return {
    status: () => call('status', {}),
    history: (query) => call('history', query),
    entry: (number) => call('entry', { number }),
    queue: (query) => call('queue', query),
    statistics: ({ code, ...query }) => call('statistics', { ...query, code: code?.value, codeIs: code?.operator }),
    followStatistics: ({ code, ...query }) =>
      call('followStatistics', { ...query, code: code?.value, codeIs: code?.operator }),
    events: (query) => call('events', query),
    audit: (query) => call('audit', query),
    custody: (query) => call('custody', query),
    submit: (request) => call('submit', request),
    command: async (numbers, command) => (await call('command', { numbers, command })).results,
    retryFailed: async (options = {}) => (await call('retryFailed', options)).results,
    raise: async (event) => void (await call('raise', event)),
    acknowledge: (word) => call('acknowledge', word),
    pausePartner: async (name, paused) => void (await call('pausePartner', { name, paused })),
    stop: async (mode) => (await call('stop', { mode })).members,
    createToken: (name, role, folders) => call('createToken', { name, role, folders }),
    tokens: async () => (await call('tokens', {})).items,
    revokeToken: async (name) => void (await call('revokeToken', { name })),
  };
}
