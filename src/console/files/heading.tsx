import type { ComponentChildren, VNode } from 'preact';
import { href } from '../data/location.ts';
import { Heading, Tabs } from '../parts/layout.tsx';

export function FilesHeading(props: { tab: 'history' | 'custody'; lead: string; children?: ComponentChildren }): VNode {
  const tabs = [
    { label: 'History', href: href('/files'), current: props.tab === 'history' },
    { label: 'In custody', href: href('/files/custody'), current: props.tab === 'custody' },
  ];
  return (
    <>
      <Heading title="Files" lead={props.lead}>
        {props.children}
      </Heading>
      <Tabs label="Lists of files" tabs={tabs} />
    </>
  );
}
