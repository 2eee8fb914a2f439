import type { ExpectStatus } from '../api/types.ts';
import type { Schedule } from '../config/config.ts';
import type { Settings } from '../model/settings.ts';
import type { AgentContext } from './context.ts';
import { FollowedFile } from './logs/followed-file.ts';
import { journalSource } from './logs/journal.ts';
import { RunningSource, type Source } from './source.ts';
import { ExpectedFile, type Lookout } from './timetable/expected-file.ts';
import { scheduleSource } from './timetable/schedule.ts';

/** All that an agent does besides watching folders. */
export class Sources {
  private readonly context: AgentContext;
  private readonly findWatch: (name: string) => Lookout | undefined;
  /** By subject and settings, so that a reload leaves alone what it does not change. */
  private readonly started = new Map<string, { source: Source; running: RunningSource }>();
  private readonly schedules = new Map<string, Schedule>();

  constructor(context: AgentContext, findWatch: (name: string) => Lookout | undefined) {
    this.context = context;
    this.findWatch = findWatch;
  }

  get running(): RunningSource[] {
    return [...this.started.values()].map(({ running }) => running);
  }

  expects(): ExpectStatus[] {
    return [...this.started.values()].flatMap(({ source }) => (source instanceof ExpectedFile ? source.status() : []));
  }

  /** Not to be called again before it has ended. */
  async update({ follow, journal, expect }: Settings, schedules: Schedule[]): Promise<void> {
    const { context } = this;
    const wanted = new Map<string, { subject: string; create(): Source }>();
    const want = <T extends { name: string }>(kind: string, all: T[], create: (one: T) => Source): void => {
      for (const one of all) {
        wanted.set(kind + JSON.stringify(one), { subject: `${kind} ${one.name}`, create: () => create(one) });
      }
    };
    want('followed file', follow, (one) => new FollowedFile(one, context));
    want('journal', journal, (one) => journalSource(one, context));
    want('expected file', expect, (one) => new ExpectedFile(one, context, () => this.findWatch(one.watch)));
    want('schedule', schedules, (one) => scheduleSource(() => this.schedules.get(one.name) ?? one, context));

    for (const [key, { running }] of this.started) {
      if (wanted.has(key)) continue;
      await running.stop();
      this.started.delete(key);
    }
    for (const schedule of schedules) this.schedules.set(schedule.name, schedule);
    for (const [key, { subject, create }] of wanted) {
      if (this.started.has(key)) continue;
      const source = create();
      this.started.set(key, { source, running: new RunningSource(subject, source, context) });
    }
  }
}
