import type { JobStep } from '../../language/program.ts';
import { commandsAt, markStarted, partnerOf, recorded, type Statement } from './statement.ts';

export function runJob(statement: Statement<JobStep>): Promise<void> {
  const { run, step, index, snode } = statement;
  const partner = partnerOf(step.side, snode);
  return recorded(statement, { partner, command: step.command.display }, async () => {
    const commands = await commandsAt(run, partner);
    if ((await markStarted(run)) === 'elsewhere' && partner === undefined) {
      return { code: 8, message: 'A dropgate that has gone may have started it, so it is not started again' };
    }
    await commands.runJob(step.command, run.roundKeyOf(index));
    return { code: 0, message: 'Started' };
  });
}
