import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { LoginStop } from '../../../src/core/partners/login-stop.ts';
import { partnerSettings } from '../../endpoints/transfers.ts';
import { scratch } from '../../support/scratch.ts';

function sharedStore() {
  const store = { text: '', told: 0, away: false };
  const keeper = {
    read: async () => (store.away ? Promise.reject(new Error('away')) : store.text),
    async write(_partner, text, problem) {
      Object.assign(store, { text, told: store.told + Number(problem !== undefined) });
    },
  };
  const core = (settings) => new LoginStop(partnerSettings({ url: 'sftp://bank', ...settings }), undefined, keeper);
  return { store, core };
}

const isStopped = (stop) => stop.look().then(() => stop.fault !== undefined);
const refusal = new Error('Wrong password');

describe('a stop of logins', () => {
  it('holds for another core, is told once, and stores no password', async () => {
    const { store, core } = sharedStore();
    const [first, second] = [core({ password: 'open-sesame' }), core({ password: 'open-sesame' })];
    expect(await isStopped(second)).toBe(false);
    await first.begin(refusal);
    await second.begin(refusal);
    expect([await isStopped(core({ password: 'open-sesame' })), store.told]).toEqual([true, 1]);
    expect(store.text).not.toContain('open-sesame');
    store.text = '';
    expect([await isStopped(first), await isStopped(second)]).toEqual([false, false]);
  });

  it('ends when the settings change, even if they are changed back', async () => {
    const { core } = sharedStore();
    await core({ password: 'old' }).begin(refusal);
    expect([await isStopped(core({ password: 'new' })), await isStopped(core({ password: 'old' }))]).toEqual([
      false,
      false,
    ]);
  });

  it('goes by what a key file holds, and not by where it lies', async () => {
    const folder = scratch({ here: 'key', there: 'key' });
    const { core } = sharedStore();
    const stop = core({ key: join(folder, 'here') });
    await stop.begin(refusal);
    expect(await isStopped(core({ key: join(folder, 'there') }))).toBe(true);
    writeFileSync(join(folder, 'here'), 'new key');
    expect(await isStopped(stop)).toBe(false);
  });

  it('holds while the store is away, and is stored when that is back', async () => {
    const { store, core } = sharedStore();
    const stop = core({});
    await stop.look();
    store.away = true;
    await stop.begin(refusal);
    expect(await isStopped(stop)).toBe(true);
    await expect(core({}).look()).rejects.toMatchObject({ kind: 'unavailable' });
    store.away = false;
    expect([await isStopped(stop), await isStopped(core({})), store.told]).toEqual([true, true, 1]);
  });
});
