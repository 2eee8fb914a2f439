import { plural } from '../base/format.ts';
import { pause } from '../base/loop.ts';
import { serial } from '../base/serial.ts';
import { contentChecks } from '../core/content-checks.ts';
import { Custody } from '../core/custody/custody.ts';
import { type Duties, startDuties } from '../core/duties.ts';
import type { Lease } from '../core/lease.ts';
import { localGatekeeper } from '../core/local-gatekeeper.ts';
import { startMembership } from '../core/membership.ts';
import type { LoginStopKeeper } from '../core/partners/login-stop.ts';
import { Partners } from '../core/partners/partners.ts';
import { createRecorder } from '../core/run/recorder.ts';
import type { Settings } from '../model/settings.ts';
import { createDeliveryTimes } from '../server/delivery-times.ts';
import { addAudit } from '../store/add-audit.ts';
import { readLoginStop, writeLoginStop } from '../store/login-stops.ts';
import { recordPartner } from '../store/record-partner.ts';
import { awaitedPartners } from '../store/requeue.ts';
import { countTrouble, hasWorkBy } from '../store/work-left.ts';
import type { CoreSide, CoreSideOptions } from './core-side.ts';
import { openCoreStore } from './open-core-store.ts';
import type { Servers } from './servers.ts';

/** `--once` waits for a retry that is due this soon. */
const ONCE_WAITS_MS = 10_000;

/** The core in this program: it runs the queue whenever that is its turn. */
export async function hostCore(options: CoreSideOptions): Promise<CoreSide> {
  const { config, log, errors, once, stopping } = options;
  const settings = (): Settings => config().settings;
  const onError = (error: unknown): void => errors.report(error);
  const startedAt = Date.now();
  const closing = new AbortController();
  const inTurn = serial();
  let duties: Duties | undefined;
  let finishing = false;
  const wake = (): void => duties?.wake();

  async function onChange(name: string, problem?: string): Promise<void> {
    if (problem !== undefined) await duties?.scheduler.snapshotFilesFor(name);
    await store
      .transaction((tx) => recordPartner(tx, name, problem))
      .then(() => {
        wake();
        if (problem === undefined) duties?.sweep();
      }, onError);
  }
  const loginStops: LoginStopKeeper = {
    read: (name) => readLoginStop(store, name),
    write: (name, text, problem) => store.transaction((tx) => writeLoginStop(tx, name, text, problem)).then(wake),
  };
  const partners = new Partners({ settings, log, onChange, loginStops });
  if (once) void partners.local.probe();
  const store = await openCoreStore(settings(), log, once ? undefined : stopping);
  const recorder = createRecorder(store, closing.signal, onError);
  const custody = new Custody(store, settings, partners.local);
  const metrics = createDeliveryTimes();
  const queued = async (lastNumber: number): Promise<void> => duties?.queued(lastNumber);
  const keeping = { store, settings, log, wake, queued, checks: contentChecks(partners, closing.signal, onError) };

  let servers: Servers | undefined;
  try {
    const gatekeeper = localGatekeeper({ ...keeping, durable: true });
    const given = { ...options, store, gatekeeper, wake, metrics, local: partners.local };
    if (!once) servers = await (await import('./servers.ts')).startServers(given);
  } catch (error) {
    await store.close();
    throw error;
  }

  async function lead(lease: Lease, coldStart: boolean): Promise<void> {
    while (!duties && !lease.lost && !finishing) {
      try {
        const started = await startDuties({
          ...{ store, settings, log, partners, recorder, custody, lease, wake, onError, coldStart },
          onDelivery: metrics.observe,
          decide: (event) => config().rules.decideEvent(event),
          onFault: log.snap,
          onFinalError: (error) => errors.report(error, true),
        });
        // Kept, they would stand in the way of those for the next lease.
        if (lease.lost) started.stop('now').catch(onError);
        else duties = started;
      } catch (error) {
        onError(error);
        await pause(1000);
      }
    }
  }

  let memberId: string | undefined;
  const sharesWatches = store.dialect === 'postgres' && !once;
  const leases = sharesWatches
    ? (await import('../core/watch-leases.ts')).startWatchLeases(store.forLeases ?? store, () => memberId, onError)
    : undefined;

  let joinedAnother = false;
  const membership = startMembership({
    store: store.forLeases ?? store,
    settings,
    report() {
      const agent = options.report();
      const problems = [...agent.problems, ...(servers?.problems() ?? []), ...(duties?.scheduler.problems() ?? [])];
      const progress = duties?.scheduler.progress() ?? [];
      return { ...agent, problems, progress, serving: servers?.url(), partners: partners.status() };
    },
    onLead(lease, alone) {
      memberId = lease.id;
      if (store.dialect === 'postgres')
        log.info({ role: 'core' }, 'This is one of the cores that share the PostgreSQL store');
      else if (joinedAnother) log.info({ role: 'gatekeeper' }, 'Took over as the gatekeeper');
      else log[once ? 'debug' : 'info']({ role: 'gatekeeper' }, 'This dropgate is the gatekeeper, and hosts the core');
      void inTurn(() => lead(lease, alone && !joinedAnother));
    },
    onStandby({ pid, host }) {
      joinedAnother = true;
      log.info({ role: 'standby' }, `Joined the gatekeeper (process ${pid} on ${host}), and will take over if it goes`);
    },
    onLost() {
      memberId = undefined;
      joinedAnother = true;
      log.warn({}, 'This dropgate was silent for too long, and others have taken over its work. It joins them again');
      const lost = duties;
      duties = undefined;
      lost?.stop('now').catch(onError);
    },
    onReaped() {
      leases?.wake();
      wake();
      duties?.sweep();
    },
    onStopRequest: options.onStopRequest,
    onError,
  });
  const audit = (action: string): Promise<void> =>
    addAudit(store, settings().node, action, `pid ${process.pid}`).catch(onError);
  await Promise.race([membership.joined, pause(Number.POSITIVE_INFINITY, stopping)]);
  await inTurn(async () => {});
  void audit('started');

  return {
    gatekeeper: localGatekeeper({ ...keeping, durable: store.dialect === 'postgres' }),
    leases,
    async listPartner(partner, folder) {
      const { endpoint, path } = await partners.reach({ partner, path: folder });
      return endpoint.list(path);
    },
    announce: () => membership.report().catch(onError),
    signInLink: async () => (await import('../server/sign-in.ts')).createSignInLink(store, settings()),

    async drain() {
      // What waits for a partner has no timer, and goes only once that partner has answered.
      await Promise.race([partners.probe(await awaitedPartners(store)), pause(ONCE_WAITS_MS, closing.signal)]);
      for (let flushed = false; !stopping.aborted; ) {
        if (await hasWorkBy(store, Date.now() + ONCE_WAITS_MS)) {
          flushed = false;
          await pause(20);
        } else if (flushed) break;
        else {
          // An event may queue one more Process.
          await duties?.flush();
          flushed = true;
        }
      }
      const { failed, waiting, held } = await countTrouble(store, startedAt);
      return [
        failed > 0 && `${plural(failed, 'Process', 'Processes')} failed. See "dropgate history --state failed".`,
        waiting > 0 && `${plural(waiting, 'Process waits', 'Processes wait')} for the next run. See "dropgate queue".`,
        held > 0 && `${plural(held, 'Process is', 'Processes are')} held in error. See "dropgate queue".`,
      ].filter((sentence) => sentence !== false);
    },

    runsCommands: () => (duties?.scheduler.runningCommands() ?? 0) > 0,
    async finishWork(shutdown) {
      finishing = true;
      await inTurn(async () => {});
      const commands = shutdown === 'now' ? 0 : (duties?.scheduler.runningCommands() ?? 0);
      if (commands > 0) log.info({}, `Waiting for ${plural(commands, 'running command')}. A second signal ends them`);
      await duties?.stop(shutdown);
    },

    async close() {
      closing.abort();
      await leases?.stop();
      await servers?.close();
      await audit('stopped');
      await membership.leave().catch(onError);
      await partners.close();
      await store.close();
    },
  };
}
