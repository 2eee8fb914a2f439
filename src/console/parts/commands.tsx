import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { CommandResult, QueueCommand } from '../../api/operations.ts';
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
  command: QueueCommand;
  done: string;
  suits(entry: HistoryEntry): boolean;
  /** Left out of a table's row, which has little room. */
  rare?: boolean;
  /** For what cannot be taken back. */
  ask?: { title: string; confirm: string; warning: string };
}

export const isInDoubt = ({ proof, status }: HistoryEntry): boolean =>
  proof === 'in-doubt' && status !== undefined && status !== 'EX';

export function canRetry(entry: HistoryEntry): boolean {
  const { state, status, origin } = entry;
  if (isInDoubt(entry) || origin === 'partner') return false;
  return state === 'failed' || state === 'cancelled' || status === 'HE' || status === 'WR';
}

const offers: Offer[] = [
  {
    label: 'It arrived',
    command: { verb: 'resolve', as: 'delivered' },
    done: 'counted as delivered',
    suits: isInDoubt,
    ask: {
      title: 'Count it as delivered?',
      confirm: 'Yes, they have it',
      warning:
        'Say so only if the other side has confirmed that it has the whole file. It is not sent again, and the Process goes on as after a delivery.',
    },
  },
  {
    label: 'It did not arrive',
    command: { verb: 'resolve', as: 'send-again' },
    done: 'queued again',
    suits: isInDoubt,
    ask: {
      title: 'Send it again?',
      confirm: 'Yes, send again',
      warning:
        'Say so only if the other side has confirmed that it has no such file. Otherwise it gets the file twice.',
    },
  },
  { label: 'Look again', command: { verb: 'retry' }, done: 'looked at again', suits: isInDoubt, rare: true },
  { label: 'Retry', command: { verb: 'retry' }, done: 'retried', suits: canRetry },
  {
    label: 'Retry with current rules',
    command: { verb: 'retry', current: true },
    done: 'retried with the current rules',
    suits: canRetry,
    rare: true,
  },
  {
    label: 'Release',
    command: { verb: 'release' },
    done: 'released',
    suits: ({ state, status }) => state === 'held' && status !== 'HE',
  },
  {
    label: 'Hold',
    command: { verb: 'hold' },
    done: 'held',
    suits: ({ state }) => state === 'queued' || state === 'running',
  },
  {
    label: 'Cancel',
    command: { verb: 'cancel' },
    done: 'cancelled',
    suits: ({ status }) => status !== undefined,
    ask: {
      title: 'Cancel?',
      confirm: 'Yes, cancel',
      warning: 'What has not been delivered yet will not be delivered.',
    },
  },
  {
    label: 'Send again',
    command: { verb: 'send-again' },
    done: 'queued again',
    suits: ({ state, process, origin }) => state === 'succeeded' && process !== undefined && origin !== 'partner',
    ask: {
      title: 'Send again?',
      confirm: 'Yes, send again',
      warning: 'It runs again from the start, so a receiver may get it twice.',
    },
  },
];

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
  inRow?: boolean;
  onDone?(results: CommandResult[]): void;
}

/** A button for each command that suits some of the entries. It is sent for those only. */
export function Commands({ entries, inRow, onDone }: CommandsProps): VNode | null {
  const { busy, run } = useAction();
  const [asking, setAsking] = useState<{ offer: Offer; chosen: HistoryEntry[] }>();
  if (!useMay('operator')) return null;

  const send = ({ command, done }: Offer, chosen: HistoryEntry[]): Promise<void> =>
    run(async () => {
      setAsking(undefined);
      const { results } = await call('command', { numbers: chosen.map(({ number }) => number), command });
      tellResults(results, done);
      onDone?.(results);
    });

  const ask = asking?.offer.ask;
  const [first] = asking?.chosen ?? [];
  return (
    <>
      {offers.map((offer) => {
        const { label } = offer;
        const chosen = inRow && offer.rare ? [] : entries.filter(offer.suits);
        const onClick = (): unknown => (offer.ask ? setAsking({ offer, chosen }) : send(offer, chosen));
        return (
          chosen.length > 0 && (
            <button key={label} type="button" aria-disabled={busy} onClick={onClick}>
              {entries.length > 1 ? `${label} (${chosen.length})` : label}
            </button>
          )
        );
      })}
      {asking && ask && first && (
        <Dialog
          title={ask.title}
          confirm={ask.confirm}
          onConfirm={() => send(asking.offer, asking.chosen)}
          onClose={() => setAsking(undefined)}
        >
          <p class="strong">
            <Name>{titleOf(first)}</Name>
            {asking.chosen.length > 1 && ` and ${asking.chosen.length - 1} more`}
          </p>
          <p>{ask.warning}</p>
        </Dialog>
      )}
    </>
  );
}
