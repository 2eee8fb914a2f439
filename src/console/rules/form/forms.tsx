import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { WrittenMap } from '../../../api/editing.ts';
import { Choice } from '../../parts/inputs.tsx';
import { Notice } from '../../parts/states.tsx';
import { asMap, keysOf, withKey, without } from '../written.ts';
import { Fields, type FormProps, MoreFields, otherKeys, Part } from './fields.tsx';

type About = 'file' | 'event';
type Doing = 'send' | 'move' | 'run' | 'process' | 'notify' | 'skip';

const eventCriteria = ['title', 'contents'];
const stepsBefore = ['hours', 'with', 'verify', 'run', 'transform'];
const stepsAfter = ['trigger', 'receipt'];
const forFiles = ['send', 'move', 'ifExists', 'onSuccess', 'onFailure', 'ordered', ...stepsBefore, ...stepsAfter];
const ofDelivery = ['send', 'move', 'ifExists', 'transform', 'trigger'];
const ruleKeys = ['name', 'description', 'enabled', 'when', 'caseSensitive'];

/** `keys` are shown first, and `excluded` make no sense beside them. */
const doings: Record<Doing, { label: string; keys: string[]; excluded: string[] }> = {
  send: {
    label: 'Send',
    keys: ['send', 'ifExists', 'onSuccess', 'notify'],
    excluded: ['move', 'process', 'args', 'skip'],
  },
  move: {
    label: 'Move',
    keys: ['move', 'ifExists', 'notify'],
    excluded: ['send', 'onSuccess', 'process', 'args', 'skip'],
  },
  process: {
    label: 'Run a Process',
    keys: ['process', 'args', 'onSuccess', 'notify'],
    excluded: [...ofDelivery, 'skip'],
  },
  run: {
    label: 'Run a command',
    keys: ['run', 'onSuccess', 'notify'],
    excluded: [...ofDelivery, 'process', 'args', 'skip'],
  },
  notify: {
    label: 'Only notify',
    keys: ['notify'],
    excluded: [...forFiles, 'process', 'args', 'skip', 'priority', 'class'],
  },
  skip: { label: 'Skip', keys: [], excluded: [...forFiles, 'process', 'args', 'notify', 'priority', 'class'] },
};

const labels = {
  send: 'Send to',
  move: 'Move to',
  run: 'Command',
  args: 'Arguments',
  ifExists: 'If it exists',
  with: 'Companions',
};

export function RuleForm(props: FormProps): VNode {
  const { schema, value, onChange } = props;
  const when = asMap(value.when);
  const whenSchema = keysOf(schema).when ?? {};
  const [about, setAbout] = useState<About>(eventCriteria.some((key) => key in when) ? 'event' : 'file');
  const fileCriteria = otherKeys(whenSchema, [...eventCriteria, 'caseSensitive']);
  const withCriteria = (rule: WrittenMap, criteria: WrittenMap): WrittenMap =>
    withKey(rule, 'when', Object.keys(criteria).length > 0 ? criteria : undefined);
  const criteria = {
    schema: whenSchema,
    value: when,
    labels: { name: 'File name' },
    onChange: (changed: WrittenMap) => onChange(withCriteria(value, changed)),
  };
  const usual = about === 'file' ? ['name', 'size'] : eventCriteria;
  const rare = about === 'file' ? fileCriteria.filter((key) => !usual.includes(key)) : [];
  const hasCriteria = Object.keys(without(when, ['caseSensitive'])).length > 0;

  function changeAbout(chosen: About): void {
    setAbout(chosen);
    const rule = chosen === 'event' ? without(value, forFiles) : value;
    onChange(withCriteria(rule, without(when, chosen === 'event' ? fileCriteria : eventCriteria)));
  }

  const abouts: [About, string][] = [
    ['file', 'A file arrives'],
    ['event', 'An event is raised'],
  ];
  const ownCase = 'caseSensitive' in value ? ['caseSensitive'] : [];
  return (
    <>
      <Fields {...props} keys={['name', 'description', ...ownCase]} labels={{ name: 'Rule name' }} />
      <Part title="When" choice={<Choice label="When" value={about} options={abouts} onChange={changeAbout} />}>
        <div key={about}>
          {/* Without a criterion it would be a rule for every file. */}
          <Fields {...criteria} keys={usual} required={about === 'event' && !hasCriteria ? ['title'] : []} />
          <MoreFields {...criteria} title="More criteria" keys={[...rare, 'caseSensitive']} />
        </div>
        {about === 'file' && !hasCriteria && <Notice tone="warn">With no criteria, this rule takes every file.</Notice>}
      </Part>
      <ActionForm key={about} {...props} about={about} />
    </>
  );
}

export function ActionForm({ about, ...props }: FormProps & { about: About }): VNode {
  const { schema, value, onChange } = props;
  const offered = (Object.keys(doings) as Doing[]).filter(
    (doing) => doing in keysOf(schema) && (about === 'file' || !forFiles.includes(doing)),
  );
  // A rule that only verifies is shown as one whose command is empty.
  const written = (['skip', 'send', 'move', 'process', 'run', 'verify', 'notify'] as const).find((key) => value[key]);
  const [doing, setDoing] = useState<Doing>((written === 'verify' ? 'run' : written) ?? offered[0] ?? 'notify');
  // What is written is shown even where it makes no sense, so that it can be mended.
  const [present, setPresent] = useState(Object.keys(value));
  const unsuited = [...doings[doing].excluded, ...(about === 'event' ? forFiles : [])];
  const hidden = [...unsuited.filter((key) => !present.includes(key)), ...ruleKeys, 'skip'];
  const keys = doings[doing].keys.filter((key) => !hidden.includes(key));
  const rest = otherKeys(schema, [...keys, ...hidden]);
  const among = (steps: string[]): string[] => steps.filter((key) => rest.includes(key));

  function choose(chosen: Doing): void {
    setDoing(chosen);
    setPresent([]);
    const targets = chosen === 'send' || chosen === 'move' ? (value.send ?? value.move) : undefined;
    const kept = without(value, doings[chosen].excluded);
    onChange(chosen === 'skip' ? { ...kept, skip: true } : targets ? { ...kept, [chosen]: targets } : kept);
  }

  const options = offered.map((each): [Doing, string] => [each, doings[each].label]);
  const fields = { ...props, labels, places: ['send', 'move'] };
  return (
    <Part title="Then" choice={<Choice label="Then" value={doing} options={options} onChange={choose} />}>
      <div key={doing}>
        {doing === 'skip' && <p class="faint">{keysOf(schema).skip?.description}</p>}
        <Fields {...fields} keys={keys} required={doing === 'run' && value.verify ? [] : [doing]} />
        <MoreFields {...fields} title="Steps before" keys={among(stepsBefore)} />
        <MoreFields {...fields} title="Steps after" keys={among(stepsAfter)} />
        <MoreFields
          {...fields}
          title="More settings"
          keys={rest.filter((key) => !stepsBefore.includes(key) && !stepsAfter.includes(key))}
        />
      </div>
    </Part>
  );
}

export function WatchForm(props: FormProps): VNode {
  const usual = ['name', 'path', 'recursive', 'settle', 'marker', 'existing'];
  return (
    <>
      <Fields {...props} keys={usual} labels={{ name: 'Watch name', path: 'Folder' }} places={['path']} />
      <MoreFields {...props} title="More settings" keys={otherKeys(props.schema, usual)} />
    </>
  );
}
