import { readFileSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { ensureLocalToken, findToken } from '../../src/store/tokens.ts';
import { onBothStores } from '../core/events/stores.ts';
import { scratch } from '../support/scratch.ts';
import { operationsOn } from './operations.ts';

onBothStores((newStore) => {
  it('stores only a hash, knows a token until it is revoked, and records who did it', async () => {
    const { store, operations } = await operationsOn(newStore);
    const { token } = await operations.createToken('branch', 'agent', ['/srv/in', 'bank:/in']);
    expect(await findToken(store, token)).toMatchObject({ role: 'agent', folders: ['/srv/in', 'bank:/in'] });
    expect(JSON.stringify([await store.all('SELECT * FROM tokens'), await operations.audit({})])).not.toContain(
      token.slice(3),
    );
    await operations.revokeToken('branch');
    expect(await findToken(store, token)).toBeUndefined();
    expect((await operations.audit({})).items).toMatchObject([
      { actor: 'ann', action: 'revoke-token' },
      { actor: 'ann', action: 'create-token' },
    ]);
    await expect(operations.createToken('branch', 'viewer', [])).rejects.toMatchObject({ kind: 'exists' });
    await expect(operations.revokeToken('nobody')).rejects.toMatchObject({ kind: 'missing' });
  });

  it('refuses a token whose name or folders cannot be meant', async () => {
    const { operations } = await operationsOn(newStore);
    const wrong = [
      ['a b', 'viewer', []],
      ['local', 'admin', []],
      ['a', 'agent', []],
      ['a', 'viewer', ['/srv']],
      ['a', 'agent', ['in']],
      ['a', 'agent', ['/srv/../etc']],
    ];
    for (const request of wrong)
      await expect(operations.createToken(...request)).rejects.toMatchObject({ kind: 'invalid' });
    expect(await operations.tokens()).toEqual([]);
  });

  it('keeps a private admin token in the state folder, and replaces it once it is revoked', async () => {
    const { store, operations } = await operationsOn(newStore);
    const state = scratch();
    const ensured = () => ensureLocalToken(store, state).then(() => readFileSync(`${state}/token`, 'utf8').trim());
    const first = await ensured();
    expect(statSync(`${state}/token`).mode & 0o777).toBe(0o600);
    expect(await ensured()).toBe(first);
    await operations.revokeToken('local');
    expect(await findToken(store, await ensured())).toMatchObject({ role: 'admin' });
    expect(await findToken(store, first)).toBeUndefined();
  });
});
