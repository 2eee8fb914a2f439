import type { ComponentChildren, VNode } from 'preact';
import type { Problem } from '../../base/fault.ts';
import type { CallError } from '../data/call.ts';
import type { Answer } from '../data/use-query.ts';
import { Icon, type IconName } from './icon.tsx';

export function Empty(props: { icon: IconName; title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <Icon name={props.icon} />
      <h2>{props.title}</h2>
      {props.children}
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="loading" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

export function Notice({ tone, children }: { tone: 'good' | 'bad' | 'warn'; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <Icon name={tone === 'good' ? 'check' : 'alert'} />
      <div>{children}</div>
    </div>
  );
}

export function Problems({ problems }: { problems: Problem[] }): VNode {
  return (
    <>
      {problems.map(({ severity, file, line, column, message, excerpt }) => (
        <Notice key={`${file}:${line}:${column}:${message}`} tone={severity === 'error' ? 'bad' : 'warn'}>
          <p>{message}</p>
          <p class="code faint">
            {file.split(/[/\\]/).at(-1)}:{line} {excerpt?.trim()}
          </p>
        </Notice>
      ))}
    </>
  );
}

export function Failure({ error, retry }: { error: CallError; retry?(): void }): VNode {
  if (error.problems.length > 0) return <Problems problems={error.problems} />;
  return (
    <Notice tone="bad">
      {error.message}{' '}
      {retry && (
        <button type="button" class="link" onClick={retry}>
          Try again
        </button>
      )}
    </Notice>
  );
}

/** The answer, or else that it is loading or why it failed. */
export function Loaded<Data>(props: { answer: Answer<Data>; children(data: Data): ComponentChildren }): VNode {
  const { data, error, stale, reload } = props.answer;
  // Over an earlier answer, the banner at the top tells of a lost connection.
  const shown = data !== undefined && error?.kind === 'unreachable' ? undefined : error;
  return (
    <div class="loaded" aria-busy={stale}>
      {shown && <Failure error={shown} retry={reload} />}
      {data === undefined ? !error && <Loading /> : props.children(data)}
    </div>
  );
}
