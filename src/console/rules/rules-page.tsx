import type { VNode } from 'preact';
import { useMay } from '../data/session.ts';
import { Heading } from '../parts/layout.tsx';
import { DraftEditor } from './draft-editor.tsx';
import { Fallbacks, RuleList, WatchList } from './lists.tsx';
import { Tester } from './tester.tsx';

export function RulesPage(): VNode {
  const lead = `The first rule that matches wins.${useMay('admin') ? '' : ' Changing them needs the role admin.'}`;
  return (
    <>
      <Heading title="Rules" lead={lead} />
      <DraftEditor>
        {(lists) => (
          <div class="with-aside">
            <div>
              <RuleList {...lists} />
              <Fallbacks {...lists} />
              <WatchList {...lists} />
            </div>
            <Tester draft={lists.draft} />
          </div>
        )}
      </DraftEditor>
    </>
  );
}
