import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { CommandResult } from '../../api/operations.ts';
import type { HistoryEntry } from '../../api/types.ts';
import { plural } from '../../base/format.ts';
import { call } from '../data/call.ts';
import { useMay } from '../data/session.ts';
import { toast, useAction } from '../data/use-action.ts';
import { Dialog } from './dialog.tsx';
import { titleOf } from './entry.tsx';
import { Name } from './text.tsx';

interface Offer {
  label: string;
  done: string;
  suits(entry: HistoryEntry): boolean;
  /** For what cannot be taken back. */
  ask?: { confirm: string; warning: string };
}

const offers = {
  retry: {
    label: 'Retry',
    done: 'retried',
    suits: ({ state, status }) => state === 'failed' || state === 'cancelled' || status === 'HE' || status === 'WR',
  },
  release: { label: 'Release', done: 'released', suits: ({ state, status }) => state === 'held' && status !== 'HE' },
  hold: { label: 'Hold', done: 'held', suits: ({ state }) => state === 'queued' || state === 'running' },
  cancel: {
    label: 'Cancel',
    done: 'cancelled',
    suits: ({ status }) => status !== undefined,
    ask: { confirm: 'Yes, cancel', warning: 'What has not been delivered yet will not be delivered.' },
  },
  'send-again': {
    label: 'Send again',
    done: 'queued again',
    suits: ({ state, process, origin }) => state === 'succeeded' && process !== undefined && origin !== 'partner',
    ask: { confirm: 'Yes, send again', warning: 'It runs again from the start, so a receiver may get it twice.' },
  },
} satisfies Record<string, Offer>;

type Verb = keyof typeof offers;

export function tellResults(results: CommandResult[], done: string): void {
  const refused = results.filter(({ ok }) => !ok);
  const worked = `${plural(results.length - refused.length, 'Process', 'Processes')} ${done}.`;
  const reasons = refused.slice(0, 3).map(({ message }) => message);
  const more = refused.length > 3 ? [`${refused.length - 3} more were refused.`] : [];
  const text = [...(results.length > refused.length || refused.length === 0 ? [worked] : []), ...reasons, ...more];
  toast.set({ text: text.join('\n'), failed: refused.length > 0 });
}

interface CommandsProps {
  entries: HistoryEntry[];
  onDone?(results: CommandResult[]): void;
}

/** A button for each command that suits some of the entries. It is sent for those only. */
export function Commands({ entries, onDone }: CommandsProps): VNode | null {
  const { busy, run } = useAction();
  const [asking, setAsking] = useState<{ verb: Verb; chosen: HistoryEntry[] }>();
  if (!useMay('operator')) return null;

  const send = (verb: Verb, chosen: HistoryEntry[]): Promise<void> =>
    run(async () => {
      setAsking(undefined);
      const { results } = await call('command', { numbers: chosen.map(({ number }) => number), command: { verb } });
      tellResults(results, offers[verb].done);
      onDone?.(results);
    });

  const asked: Offer | undefined = asking && offers[asking.verb];
  const [first] = asking?.chosen ?? [];
  return (
    <>
      {(Object.entries(offers) as [Verb, Offer][]).map(([verb, { label, suits, ask }]) => {
        const chosen = entries.filter(suits);
        const onClick = (): unknown => (ask ? setAsking({ verb, chosen }) : send(verb, chosen));
        return (
          chosen.length > 0 && (
            <button key={verb} type="button" aria-disabled={busy} onClick={onClick}>
              {entries.length > 1 ? `${label} ${chosen.length}` : label}
            </button>
          )
        );
      })}
      {asking && asked?.ask && first && (
        <Dialog
          title={`${asked.label}?`}
          confirm={asked.ask.confirm}
          onConfirm={() => send(asking.verb, asking.chosen)}
          onClose={() => setAsking(undefined)}
        >
          <p class="strong">
            <Name>{titleOf(first)}</Name>
            {asking.chosen.length > 1 && ` and ${asking.chosen.length - 1} more`}
          </p>
          <p>{asked.ask.warning}</p>
        </Dialog>
      )}
    </>
  );
}
