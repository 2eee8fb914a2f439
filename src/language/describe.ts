import { printable } from '../base/names.ts';
import { scrubber } from '../base/secrets.ts';
import { describeTransform } from '../model/steps.ts';
import { maskPasswords } from './mask.ts';
import type { CopyClause, CopyStep, ProcessOptions, Program, StartTime, Step } from './program.ts';

const DISP = { replace: 'rpl', fail: 'new', append: 'mod', rename: 'rename' };
const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];

/** The Process with its values filled in: a line for its name, and a numbered one for each step. Safe to print. */
export function describeProgram({ name, options, steps, secrets = [] }: Program): string[] {
  const place = (index: number): string => (index >= steps.length ? 'the end' : `step ${index + 1}`);
  const scrub = secrets.length > 0 ? scrubber(secrets) : (line: string) => line;
  const lines = steps.map((step, index) => join(`${index + 1}.`, step.label, ...describeStep(step, place)));
  return [join(name, 'process', ...describeOptions(options)), ...lines].map((line) =>
    printable(scrub(maskPasswords(line))),
  );
}

type Words = (string | false | undefined)[];

const join = (...words: Words): string => words.filter(Boolean).join(' ');
const show = (text: string): string => (/^[^\s"'()]+$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`);
const pair = (key: string, value: string | number | boolean | undefined): string | undefined =>
  value === undefined ? undefined : `${key}=${value === true ? 'yes' : value === false ? 'no' : value}`;

function describeStep(step: Step, place: (index: number) => string): Words {
  switch (step.kind) {
    case 'copy':
      return [...describeCopy(step), describeAnswers(step)];
    case 'task': {
      const timeout = step.timeoutMs === undefined ? undefined : `${step.timeoutMs / 1000}s`;
      return [
        'run task',
        pair('restart', step.restart),
        pair('timeout', timeout),
        pair('retry', step.retryOn && `(${step.retryOn})`),
        describeAnswers(step),
        `${step.side}:`,
        step.command.display,
      ];
    }
    case 'job':
      return ['run job', `${step.side}:`, step.command.display];
    case 'submit': {
      const symbols = Object.entries(step.symbols).map(([name, pieces]) =>
        pair(`&${name}`, show(pieces.map(({ value }) => value).join(''))),
      );
      return [
        'submit',
        pair('file', show(step.file)),
        pair('subnode', step.side),
        ...describeOptions(step.options),
        ...symbols,
      ];
    }
    case 'if':
      return [`if (${step.stepLabel} ${step.operator} ${step.value}) go on, otherwise go to ${place(step.otherwise)}`];
    case 'jump':
      return [`go to ${place(step.to)}`];
  }
}

function describeAnswers({ answers }: Step): string | undefined {
  return pair('answer', answers && (answers === 'any' || `(${answers})`));
}

function describeCopy({ from, to, ifExists, mode, checkpoint, compress, transform }: CopyStep): Words {
  const target = join(...describeClause(to), pair('disp', DISP[ifExists]), pair('permiss', mode?.toString(8)));
  const tuning = [pair('ckpt', checkpoint === 0 ? 'no' : checkpoint), compress !== undefined && 'compress'];
  return [
    `copy from (${join(...describeClause(from))}) to (${target})`,
    ...tuning,
    transform && `transform: ${transform.map(describeTransform).join(', then ')}`,
  ];
}

function describeClause({ path, wildcard, around, pipe, side, conversion }: CopyClause): Words {
  return [
    pair('file', show(path + (wildcard?.display ?? around?.join('*') ?? ''))),
    side,
    pipe && 'pipe=yes',
    pair('datatype', conversion.datatype),
    pair('strip.blanks', conversion.stripBlanks),
    pair('line.end', conversion.lineEnd),
    pair('record.length', conversion.recordLength),
    pair('xlate', conversion.xlate),
    pair('xlate.tbl', conversion.xlateTable),
    pair('codepage', conversion.codepage && `(${conversion.codepage})`),
  ];
}

function describeOptions(options: ProcessOptions): Words {
  return [
    pair('newname', options.newname),
    pair('snode', options.snode),
    pair('class', options.class),
    pair('prty', options.priority),
    pair('hold', options.hold),
    pair('retain', options.retain),
    pair('startt', options.start && describeStart(options.start)),
    pair('notify', options.notify && `(${options.notify})`),
    pair('notifyon', options.notifyOn),
    pair('pacct', options.accounting && show(options.accounting)),
  ];
}

function describeStart({ day = '', time = 0 }: StartTime): string {
  const clock = [time / 3600, (time / 60) % 60, time % 60].map((part) => String(Math.floor(part)).padStart(2, '0'));
  return `(${typeof day === 'number' ? WEEKDAYS[day] : day},${clock.join(':')})`;
}
