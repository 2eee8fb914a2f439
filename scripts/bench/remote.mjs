import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../test/support/free-port.mjs';
import { startSshd } from '../../test/support/sshd.mjs';
import { run } from '../support/program.mjs';
import { largeFile, newFolder, smallFiles } from './data.mjs';
import { copyTime } from './local.mjs';
import { alternate, comparison, memory } from './measure.mjs';
import { newSite } from './site.mjs';

async function withSshd(use) {
  const sshd = await startSshd();
  return use(sshd).finally(sshd.stop);
}

function sftpTime({ sshOptions, user }, from) {
  const [to, batch] = [newFolder(), join(newFolder(), 'batch')];
  writeFileSync(batch, `put -f ${from}/large.dat ${to}/\n`);
  return copyTime(from, () => run('sftp', [...sshOptions, '-b', batch, `${user}@127.0.0.1`]), to);
}

/** The receiver is running, as sshd is; the sender's time includes its start. `peak` is the higher of the two. */
export async function nodeToNode(from, relayTo) {
  const [sender, receiver] = [await newSite({ from, node: 'sender' }), await newSite({ node: 'receiver' })];
  const fingerprintOf = async (site) => (await site.command('fingerprint')).trim();
  const port = await freePort();
  const relay = await relayTo?.(port);
  const listen = `127.0.0.1:${port}`;
  const allowed = { fingerprint: await fingerprintOf(sender), root: receiver.to, allow: ['write'] };
  const partner = { url: `dropgate://127.0.0.1:${relay?.port ?? port}`, fingerprint: await fingerprintOf(receiver) };
  receiver.configure({ watch: undefined, default: undefined, receive: { listen, from: { sender: allowed } } });
  sender.configure({ partners: { receiver: partner }, default: { send: 'receiver:/' } });
  const agent = await receiver.start();
  const peaks = [];
  try {
    const time = await copyTime(from, async () => peaks.push(await sender.peakOfOnce()), receiver.to);
    return { time, peak: Math.max(...peaks, memory(agent.child.pid, 'VmHWM')) };
  } finally {
    await Promise.all([agent.stop(), relay?.stop()]);
  }
}

const nodeToNodeTime = async (from) => (await nodeToNode(from)).time;

export const remoteLarge = (runs) =>
  withSshd(async (sshd) => {
    const from = largeFile(1);
    async function overSftp() {
      const site = await newSite({ from, partners: { server: sshd.partner } });
      site.configure({ default: { send: `server:${site.to}/` } });
      return copyTime(from, site.once, site.to);
    }
    const [peer, sftp, nodes] = await alternate(runs, [
      () => sftpTime(sshd, from),
      overSftp,
      () => nodeToNodeTime(from),
    ]);
    return [
      comparison('1 GiB over SFTP', 'sftp, put -f', [peer, sftp]),
      comparison('1 GiB, node to node', 'sftp, put -f', [peer, nodes]),
    ];
  });

export const remoteSmall = (runs) =>
  withSshd(async ({ sshOptions, user }) => {
    const from = smallFiles(10_000);
    const shell = `ssh ${sshOptions.join(' ')}`;
    const peer = () =>
      copyTime(from, (to) => run('rsync', ['-r', '--fsync', '-e', shell, `${from}/`, `${user}@127.0.0.1:${to}`]));
    const times = await alternate(runs, [peer, () => nodeToNodeTime(from)]);
    return [comparison('10,000 small files, node to node', 'rsync -r --fsync over ssh', times)];
  });
