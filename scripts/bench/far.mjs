// Partners that are 50 ms of round trip away. Each tool runs with its defaults, and its start counts.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startDelayingRelay } from '../../test/support/delaying-relay.mjs';
import { startSshd } from '../../test/support/sshd.mjs';
import { run } from '../support/program.mjs';
import { largeFile, newFolder, smallFiles } from './data.mjs';
import { copyTime } from './local.mjs';
import { alternate, comparison, figure } from './measure.mjs';
import { nodeToNode } from './remote.mjs';
import { newSite } from './site.mjs';

const ROUND_TRIP_MS = 50;
const LARGE_GIBIBYTES = 1 / 4;
const SMALL_FILES = 500;

const relayTo = (port) => startDelayingRelay(port, ROUND_TRIP_MS);

/** `use` gets the ways to copy the folder `from` to or from an OpenSSH far away, each of which gives its time. */
async function withFarServer(from, use) {
  const sshd = await startSshd();
  const relay = await relayTo(sshd.port);
  const host = `${sshd.user}@127.0.0.1`;
  const ssh = ['-o', `Port=${relay.port}`, '-o', `HostKeyAlias=[127.0.0.1]:${sshd.port}`, ...sshd.sshOptions];
  const partners = { server: { ...sshd.partner, url: `sftp://${host}:${relay.port}` } };
  const [batch, remotes] = ['batch', 'rclone.conf'].map((name) => join(newFolder(), name));
  const remote = { type: 'sftp', host: '127.0.0.1', port: relay.port, user: sshd.user, key_file: sshd.partner.key };
  writeFileSync(remotes, ['[server]', ...Object.entries(remote).map((pair) => pair.join(' = '))].join('\n'));
  const peaks = [];

  const tools = {
    sftp: (way) => () =>
      copyTime(from, (to) => {
        writeFileSync(batch, `${way === 'send' ? 'put' : 'get'} ${from}/large.dat ${to}/\n`);
        return run('sftp', [...ssh, '-b', batch, host]);
      }),
    rclone: (way) => () =>
      copyTime(from, (to) => {
        const ends = way === 'send' ? [from, `server:${to}`] : [`server:${from}`, to];
        return run('rclone', ['--config', remotes, 'copy', ...ends]);
      }),
    rsync: () =>
      copyTime(from, (to) => run('rsync', ['-r', '-e', `ssh ${ssh.join(' ')}`, `${from}/`, `${host}:${to}`])),
    overSftp: (way) => async () => {
      const site = await newSite({ from: way === 'send' ? from : `server:${from}`, partners });
      if (way === 'send') site.configure({ default: { send: `server:${site.to}/` } });
      return copyTime(from, async () => peaks.push(await site.peakOfOnce()), site.to);
    },
    async nodeToNode() {
      const { time, peak } = await nodeToNode(from, relayTo);
      peaks.push(peak);
      return time;
    },
    memory: (work) => figure(`Peak memory, ${work}, 50 ms away`, Math.max(...peaks), 'MB'),
  };
  return use(tools).finally(() => Promise.all([relay.stop(), sshd.stop()]));
}

export const farSftpLarge = (runs) =>
  withFarServer(largeFile(LARGE_GIBIBYTES), async (tools) => {
    async function row(way) {
      const [rclone, sftp, own] = await alternate(runs, [tools.rclone(way), tools.sftp(way), tools.overSftp(way)]);
      const [peer, peerMs] = rclone < sftp ? ['rclone', rclone] : ['sftp', sftp];
      return comparison(`256 MiB over SFTP, ${way}, 50 ms away`, peer, [peerMs, own]);
    }
    return [await row('fetch'), await row('send'), tools.memory('256 MiB over SFTP')];
  });

export const farSftpSmall = (runs) =>
  withFarServer(smallFiles(SMALL_FILES), async (tools) => {
    async function row(way) {
      const times = await alternate(runs, [tools.rclone(way), tools.overSftp(way)]);
      return comparison(`${SMALL_FILES} small files over SFTP, ${way}, 50 ms away`, 'rclone', times);
    }
    return [await row('fetch'), await row('send'), tools.memory('small files over SFTP')];
  });

const betweenNodes = (runs, from, what) =>
  withFarServer(from, async (tools) => {
    const times = await alternate(runs, [tools.rsync, tools.nodeToNode]);
    const work = `${what}, node to node`;
    return [comparison(`${work}, 50 ms away`, 'rsync over ssh', times), tools.memory(work)];
  });

export const farNodeLarge = (runs) => betweenNodes(runs, largeFile(LARGE_GIBIBYTES), '256 MiB');
export const farNodeSmall = (runs) => betweenNodes(runs, smallFiles(SMALL_FILES), `${SMALL_FILES} small files`);
