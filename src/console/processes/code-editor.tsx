import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { Problem } from '../../base/fault.ts';

interface CodeEditorProps {
  text: string;
  problems: Problem[];
  readOnly: boolean;
  onChange(text: string): void;
}

/** A plain text area over a copy of its lines, which carries the numbers and marks each problem where it is. */
export function CodeEditor({ text, problems, readOnly, onChange }: CodeEditorProps): VNode {
  const area = useRef<HTMLTextAreaElement>(null);
  const lines = text.split('\n');

  function goTo({ line, column }: Problem): void {
    const offset = lines.slice(0, line - 1).reduce((sum, { length }) => sum + length + 1, column - 1);
    area.current?.focus();
    area.current?.setSelectionRange(offset, offset);
  }

  return (
    <>
      <div class="editor">
        <div class="sheet">
          <div class="marks" aria-hidden="true">
            {lines.map((line, index) => {
              const here = problems.filter((problem) => Math.min(problem.line, lines.length) === index + 1);
              return (
                <Line key={index} text={line} problem={here.find(({ severity }) => severity === 'error') ?? here[0]} />
              );
            })}
          </div>
          <textarea
            ref={area}
            aria-label="Process text"
            aria-invalid={problems.some(({ severity }) => severity === 'error')}
            wrap="off"
            spellcheck={false}
            autocapitalize="off"
            readOnly={readOnly}
            value={text}
            onInput={({ currentTarget }) => onChange(currentTarget.value)}
          />
        </div>
      </div>
      <ul class="problems" aria-label="Problems" aria-live="polite">
        {problems.map((problem) => (
          <li key={`${problem.line}:${problem.column}:${problem.message}`} class={problem.severity}>
            <button type="button" class="link" onClick={() => goTo(problem)}>
              Line {problem.line}:{problem.column}
            </button>{' '}
            {problem.severity === 'warning' && 'Warning: '}
            {problem.message}
          </li>
        ))}
      </ul>
    </>
  );
}

function Line({ text, problem }: { text: string; problem?: Problem }): VNode {
  if (!problem)
    return (
      <div>
        <span>{text}</span>
      </div>
    );
  const start = Math.min(problem.column - 1, text.length);
  const word = /^([\w&%.-]+|.?)/.exec(text.slice(start))?.[0] ?? '';
  return (
    <div class={problem.severity}>
      <span>
        {text.slice(0, start)}
        <mark>{word || ' '}</mark>
        {text.slice(start + word.length)}
      </span>
      <em>{problem.message}</em>
    </div>
  );
}
