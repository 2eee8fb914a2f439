import { createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { Select, TextInput, type Ties } from '../../parts/inputs.tsx';
import { asText, asTexts, formsOf, fromTexts } from '../written.ts';
import type { ControlProps } from './controls.tsx';
import { type Pair, Repeated } from './repeated.tsx';

/** The names in the draft, for the fields that refer to them. */
export interface Known {
  partners: string[];
  channels: string[];
  watches: string[];
  processes: string[];
}

export const KnownNames = createContext<Known>({ partners: [], channels: [], watches: [], processes: [] });

const asOptions = (names: string[]): Pair[] => names.map((name) => [name, name]);

/** One path or several, each on this host or at a partner. */
export function Places(props: ControlProps): VNode {
  const { label, schema, value, required, onChange } = props;
  const { partners } = useContext(KnownNames);
  const split = (text: string): Pair => {
    const partner = partners.find((name) => text.startsWith(`${name}:`));
    return partner === undefined ? ['', text] : [partner, text.slice(partner.length + 1)];
  };
  const join = ([partner, path]: Pair): string => (partner ? `${partner}:${path}` : path);
  const row = ([partner, path]: Pair, change: (row: Pair) => void, ties: Ties): VNode => (
    <>
      {partners.length > 0 && (
        <Select
          aria-label={`${ties['aria-label'] ?? label}: where`}
          value={partner}
          options={[['', 'This host'], ...asOptions(partners)]}
          onChange={(chosen) => change([chosen, path])}
        />
      )}
      <TextInput
        {...ties}
        required={required && ties === props.ties}
        value={path}
        onChange={(typed) => change(split(typed)[0] ? split(typed) : [partner, typed])}
      />
    </>
  );
  if (!formsOf(schema).some(({ type }) => type === 'array')) {
    return (
      <div class="joined">{row(split(asText(value)), (place) => onChange(join(place) || undefined), props.ties)}</div>
    );
  }
  return (
    <Repeated<Pair>
      {...props}
      initial={asTexts(value).map(split)}
      blank={['', '']}
      onChange={(rows) => onChange(fromTexts(rows.map(join)))}
    >
      {row}
    </Repeated>
  );
}

/** No channel can have this name. */
const ADDRESS = '@';

/** Channels and mail addresses. */
export function Whom(props: ControlProps): VNode {
  const { label, value, required, onChange } = props;
  const { channels } = useContext(KnownNames);
  return (
    <Repeated<Pair>
      {...props}
      initial={asTexts(value).map((text): Pair => (channels.includes(text) ? [text, ''] : [ADDRESS, text]))}
      blank={[channels.length > 0 ? '' : ADDRESS, '']}
      onChange={(rows) => onChange(fromTexts(rows.map(([chosen, address]) => (chosen === ADDRESS ? address : chosen))))}
    >
      {([chosen, address], change, ties) => (
        <>
          {channels.length > 0 && (
            <Select
              {...ties}
              value={chosen}
              options={[['', 'Nobody'], ...asOptions(channels), [ADDRESS, 'A mail address']]}
              onChange={(to) => change([to, address])}
            />
          )}
          {chosen === ADDRESS && (
            <TextInput
              {...(channels.length > 0 ? { 'aria-label': `${ties['aria-label'] ?? label}: address` } : ties)}
              required={required && ties === props.ties}
              value={address}
              onChange={(typed) => change([ADDRESS, typed])}
            />
          )}
        </>
      )}
    </Repeated>
  );
}
