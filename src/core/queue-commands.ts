import type { CommandResult, Operations, QueueCommand } from '../api/operations.ts';
import { Fault, isFault, messageOf, ProblemsError } from '../base/fault.ts';
import { machineId } from '../base/machine.ts';
import { printable } from '../base/names.ts';
import { didYouMean } from '../base/suggest.ts';
import type { Config } from '../config/config.ts';
import { textSymbols } from '../language/arguments.ts';
import { inspectProcess, unusedSymbols } from '../language/inspect.ts';
import { parseProcess } from '../language/parse.ts';
import type { Settings } from '../model/settings.ts';
import { addAudit } from '../store/add-audit.ts';
import { addEntry } from '../store/add-entries.ts';
import { failedNumbers, lockEntries, lockEntry } from '../store/change-entry.ts';
import { endLoginStops } from '../store/login-stops.ts';
import { deleteMark, writeMark } from '../store/marks.ts';
import { askToStop } from '../store/members.ts';
import { wakeForPartner } from '../store/requeue.ts';
import type { Sql, Store } from '../store/sql.ts';
import { applyCommand } from './queue/apply-command.ts';
import { newEntry } from './queue/new-entry.ts';

/** Deliveries wait for a transaction, so a command on many entries takes several. */
const ENTRIES_AT_ONCE = 200;

type QueueCommands = Pick<Operations, 'submit' | 'command' | 'retryFailed' | 'pausePartner' | 'stop'>;

/** Each changes only the store; the core that runs, or the next to start, acts on it. */
export function queueCommands(store: Store, settings: Settings, actor: string): QueueCommands {
  async function commandOne(tx: Sql, number: number, given: QueueCommand, today?: Config): Promise<CommandResult> {
    const row = await lockEntry(tx, number);
    if (!row) return { number, ok: false, message: `There is no Process ${number}.` };
    try {
      const { text, created } = await applyCommand(
        { tx, row, settings: today?.settings ?? settings, rules: today?.rules, actor },
        given,
      );
      return { number, ok: true, message: `Process ${number} ${text}.`, created };
    } catch (error) {
      if (!isFault(error, 'invalid') && !(error instanceof ProblemsError)) throw error;
      return { number, ok: false, message: messageOf(error) };
    }
  }

  async function command(numbers: number[], given: QueueCommand): Promise<CommandResult[]> {
    const unique = [...new Set(numbers)];
    const results: CommandResult[] = [];
    const decides = given.verb === 'retry' && given.current;
    const today = decides ? await (await import('../config/load.ts')).loadConfig(settings.file) : undefined;
    for (let at = 0; at < unique.length; at += ENTRIES_AT_ONCE) {
      const some = await store.transaction(async (tx) => {
        const done: CommandResult[] = [];
        await lockEntries(tx, unique.slice(at, at + ENTRIES_AT_ONCE));
        for (const number of unique.slice(at, at + ENTRIES_AT_ONCE))
          done.push(await commandOne(tx, number, given, today));
        const changed = done.filter(({ ok }) => ok).map(({ number }) => number);
        if (changed.length > 0) await addAudit(tx, actor, given.verb, `Process ${changed.join(', ')}`);
        return done;
      });
      results.push(...some);
      await new Promise(setImmediate);
    }
    return results;
  }

  return {
    command,
    retryFailed: async (options) => command(await failedNumbers(store), { verb: 'retry', ...options }),

    async submit({ file, text = '', symbols = {}, options }) {
      const { tree, problems } = parseProcess(text, file);
      if (!tree) throw new ProblemsError(problems);
      const given = textSymbols(symbols);
      const entry = newEntry(
        { work: { kind: 'process', file, text, symbols: given } },
        { origin: 'submit', submitter: actor, overrides: options },
        settings,
      );
      const process = entry.process ?? tree.name;
      const number = await store.transaction(async (tx) => {
        const added = await addEntry(tx, entry);
        await addAudit(tx, actor, 'submit', `Process ${added} (${process}) from ${file}`);
        return added;
      });
      const inspected = inspectProcess(tree, { given, overrides: options, site: settings });
      const warnings = [...problems, ...inspected.problems].filter(({ severity }) => severity === 'warning');
      const known = inspected.symbols.map(({ name }) => `&${name}`);
      for (const name of unusedSymbols(text, Object.entries(given))) {
        const message = `This Process does not use &${name}.${didYouMean(`&${name}`, known)}`;
        warnings.push({ severity: 'warning', file, line: 1, column: 1, message });
      }
      return { number, process, warnings };
    },

    async pausePartner(name, paused) {
      if (!Object.hasOwn(settings.partners, name)) {
        const hint = didYouMean(name, Object.keys(settings.partners));
        throw new Fault('missing', `There is no partner "${printable(name)}".${hint}`);
      }
      await store.transaction(async (tx) => {
        if (paused) await writeMark(tx, `paused:${name}`, actor);
        else {
          await deleteMark(tx, `paused:${name}`);
          await endLoginStops(tx, name);
          await wakeForPartner(tx, name);
        }
        await addAudit(tx, actor, paused ? 'pause' : 'resume', `Partner ${name}`);
      });
    },

    stop: (mode) =>
      store.transaction(async (tx) => {
        const asked = await askToStop(tx, machineId(), mode);
        if (asked.length > 0) await addAudit(tx, actor, 'stop', mode === 'now' ? 'At once' : `After running ${mode}`);
        return asked;
      }),
  };
}
