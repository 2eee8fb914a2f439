import type { Command } from 'commander';
import { Fault } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import { loadSettings } from '../../config/load-settings.ts';
import { joinConfigurations } from '../../store/configurations.ts';
import { openStore, storePlace } from '../../store/open-store.ts';
import { configFile } from '../configuration.ts';
import { userName } from '../connect.ts';
import { printJson } from '../output.ts';

const EXAMPLE = '\nExample:\n  dropgate stop && dropgate store move postgres://dropgate@db.example/dropgate';

export function define(command: Command): void {
  command.description('Work on the store as a whole.').addHelpText('after', EXAMPLE);
  command
    .command('join')
    .description('let this configuration use a store that belongs to another')
    .addHelpText('after', '\nExample:\n  dropgate store join -c second/dropgate.yaml')
    .action(async () => {
      const settings = await loadSettings(configFile(command), { logins: false });
      const store = await openStore(settings);
      await joinConfigurations(store, settings, true).finally(store.close);
      console.log(`${settings.file} may now use the store ${storePlace(settings)}.`);
    });
  command
    .command('move')
    .description('move the SQLite store, whole, to an empty PostgreSQL database')
    .argument('[url]', 'the database (default: "store" in the configuration)')
    .option('--json', 'print a JSON object')
    .addHelpText('after', EXAMPLE)
    .action(async (given: string | undefined, { json }: { json?: boolean }) => {
      const settings = await loadSettings(configFile(command), { logins: false });
      const url = given ?? settings.store;
      if (url === undefined)
        throw new Fault('invalid', 'Name the database: give its URL, or set "store" in the configuration.');
      const { moveStore } = await import('../../store/move-store.ts');
      const moved = await moveStore(settings.state, url, userName());
      if (json) return printJson(moved);
      const { entries, claims = 0 } = moved.rows;
      if (entries === undefined) console.log(`Finished the move to ${moved.to}, which had been cut short.`);
      else {
        const what = `${plural(entries, 'history entry', 'history entries')}, ${plural(claims, 'claim')} and all else`;
        console.log(`Moved ${what} to ${moved.to}, and checked every row.`);
      }
      const next =
        settings.store === url ? 'Start dropgate again.' : `Set "store" in ${settings.file}, and start dropgate again.`;
      console.log(`The SQLite store is kept, but can no longer be used. ${next}`);
    });
}
