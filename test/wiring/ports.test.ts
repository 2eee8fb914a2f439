import { spawnSync } from 'node:child_process';
import { expect, it, onTestFinished } from 'vitest';
import { Fault } from '../../src/base/fault.ts';
import { silentLog } from '../../src/base/log.ts';
import { machineId } from '../../src/base/machine.ts';
import { writeMark } from '../../src/store/marks.ts';
import { joinMembers } from '../../src/store/members.ts';
import { sharePort } from '../../src/wiring/ports.ts';
import { onBothStores } from '../core/events/stores.ts';
import { until } from '../support/wait.ts';

onBothStores((newStore) => {
  /** The dropgate that the store names as the port's holder has ended, and someone else has the port. */
  async function takenPort() {
    const store = await (await newStore())();
    await writeMark(store, `port:${machineId()}:127.0.0.1:7363`, String(spawnSync('true').pid));
    const port = { isFree: false };
    const listen = async () => {
      if (!port.isFree) throw new Fault('exists', 'another program has the port');
      return { close: async () => {} };
    };
    const address = () => ({ host: '127.0.0.1', port: 7363 });
    return { store, port, share: () => sharePort({ store, log: silentLog, address, listen }) };
  }

  it('fails the start if no other dropgate here could have the port', async () => {
    await expect((await takenPort()).share()).rejects.toThrow('another program has the port');
  });

  it('starts, says so and goes on trying if a sibling may have taken the port just before a pause', async () => {
    const { store, port, share } = await takenPort();
    await joinMembers(store, { id: 'sibling', role: 'standby', pid: process.ppid }, machineId(), 60_000);
    const shared = await share();
    onTestFinished(shared.close);
    await until(() => shared.problem() === 'another program has the port');
    port.isFree = true;
    await until(() => shared.server() && shared.problem() === undefined);
  });
});
