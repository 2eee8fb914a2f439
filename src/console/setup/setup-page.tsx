import type { ComponentChildren, VNode } from 'preact';
import type { SetupSection, WrittenMap } from '../../api/editing.ts';
import type { Status } from '../../api/operations.ts';
import { live } from '../data/live.ts';
import { useMay } from '../data/session.ts';
import { useShared } from '../data/shared.ts';
import { expectLabels, partnerLabels } from '../overview/surroundings.tsx';
import { type Label, Labelled } from '../parts/badge.tsx';
import { Card, Heading } from '../parts/layout.tsx';
import { Name } from '../parts/text.tsx';
import { describeAction, describeHours, type Phrase } from '../rules/describe.ts';
import { isSavedId, newId } from '../rules/draft.ts';
import { DraftEditor, type ListProps } from '../rules/draft-editor.tsx';
import { Add, Open, Sentence } from '../rules/lists.tsx';
import { asText, asTexts } from '../rules/written.ts';

interface Listing {
  title: string;
  noun: string;
  none: string;
  /** Only an administrator is sent more than is listed. */
  hasLogins?: boolean;
  describe(value: WrittenMap): [lead: string, phrases: Phrase[]][];
  state?(name: string, status: Status): Label | undefined;
}

/** The phrases whose values are written. */
const given = (...phrases: [string, string][]): Phrase[] => phrases.filter(([, value]) => value !== '');

const listings: Record<SetupSection, Listing> = {
  partners: {
    title: 'Partners',
    noun: 'partner',
    none: 'No other machine is set up to deliver to or fetch from.',
    hasLogins: true,
    describe: ({ url, fallback, hours }) => [
      ['At', given(['', asText(url)], ['or else', asText(fallback)], ['open', hours ? describeHours(hours) : ''])],
    ],
    state(name, { partners }) {
      const partner = partners.find((each) => each.name === name);
      return partner && partnerLabels[partner.state];
    },
  },
  notify: {
    title: 'Channels',
    noun: 'channel',
    none: 'There is no channel, so nobody is told of a failure.',
    hasLogins: true,
    describe: ({ url, format, to }) => [
      ['At', given(['', asText(url)], ['as', asText(format)], ['to', asTexts(to).join(', ')])],
    ],
  },
  schedules: {
    title: 'Schedules',
    noun: 'schedule',
    none: 'No Process runs at set times.',
    describe: (value) => [
      ['At', given(['', asText(value.cron)], ['in', asText(value.timezone)], ['except', asText(value.except)])],
      ['Then', describeAction(value)],
    ],
  },
  expect: {
    title: 'Expected files',
    noun: 'expected file',
    none: 'No file has a deadline.',
    describe: ({ file, watch, by, timezone, except }) => [
      ['File', given(['', asText(file)], ['in the watch', asText(watch)])],
      ['By', given(['', asText(by)], ['in', asText(timezone)], ['except', asText(except)])],
    ],
    state(name, { expects }) {
      const expected = expects.find((each) => each.name === name);
      return expected && expectLabels[expected.state];
    },
  },
};

export function SetupPage(): VNode {
  const lead = `Partners, channels and times.${useMay('admin') ? '' : ' Changing them needs the role admin.'}`;
  const column = (lists: ListProps, sections: SetupSection[]): ComponentChildren => (
    <div>
      {sections.map((section) => (
        <SetupList key={section} {...lists} section={section} />
      ))}
    </div>
  );
  return (
    <>
      <Heading title="Setup" lead={lead} />
      <DraftEditor>
        {(lists) => (
          <div class="halves">
            {column(lists, ['partners', 'notify'])}
            {column(lists, ['schedules', 'expect'])}
          </div>
        )}
      </DraftEditor>
    </>
  );
}

function SetupList({ section, draft, onEdit }: ListProps & { section: SetupSection }): VNode {
  const { title, noun, none, hasLogins, describe, state } = listings[section];
  const { status } = useShared(live);
  const mayOpen = useMay('admin') || !hasLogins;
  const items = draft[section] ?? [];
  const edit = (index: number, heading: string): void =>
    onEdit({
      kind: section,
      title: heading,
      isSaved: isSavedId(items[index]?.id),
      value: items[index]?.value,
      put: (value) => ({
        ...draft,
        [section]: items.toSpliced(index, 1, ...(value ? [{ id: newId(), ...items[index], value }] : [])),
      }),
    });
  const add = `Add ${/^[aeiou]/.test(noun) ? 'an' : 'a'} ${noun}`;
  return (
    <Card title={title} aside={<Add label={add} onClick={() => edit(items.length, `New ${noun}`)} />}>
      <ul class="rows">
        {items.length === 0 && <li class="faint">{none}</li>}
        {items.map(({ id, value }, index) => {
          const name = asText(value.name);
          const label = status && state?.(name, status);
          return (
            <li key={id}>
              <div>
                <strong>
                  <Name>{name}</Name>
                </strong>{' '}
                {label && <Labelled as={label} />}
                {describe(value).map(([lead, phrases]) => (
                  <Sentence key={lead} lead={lead} phrases={phrases} />
                ))}
              </div>
              {mayOpen && <Open name={`the ${noun} ${name}`} onClick={() => edit(index, name)} />}
            </li>
          );
        })}
      </ul>
    </Card>
  );
}
