import { Fault, isFault } from '../../base/fault.ts';
import { type Endpoint, PublishFault, type Staged } from '../endpoint.ts';
import { decode, foundShape } from './messages.ts';
import type { Pool } from './pool.ts';

export function publishingOver(pool: Pool): Required<Pick<Endpoint, 'publish' | 'find'>> {
  /** Staged files that a node without `find` has reported gone. */
  const gone = new Set<string>();

  async function ask({ path, token, ifExists, detail }: Staged, again: boolean): Promise<void> {
    let sent = false;
    try {
      await pool.call({ op: 'publish', path, token, ifExists, detail, again }, {}, (call) => {
        sent = true;
        return call.answer;
      });
    } catch (error) {
      throw isFault(error) && !sent ? new PublishFault('none', error) : error;
    }
  }

  /** Such a node answers success to `again` whenever the staged file is gone, so it is first asked without. */
  async function publishAtOlderNode(staged: Staged, again: boolean): Promise<void> {
    try {
      await ask(staged, false);
    } catch (error) {
      if (error instanceof PublishFault) throw error;
      // It may have failed after the rename, in its sync or its history.
      if (isFault(error, 'unavailable')) throw new PublishFault('unknown', error);
      if (!again || !isFault(error, 'missing')) throw error;
      // This makes the earlier call durable and records it over there, unless the node knows better.
      await ask(staged, true).catch((cause: unknown) => {
        throw isFault(cause) ? new PublishFault(cause.kind === 'missing' ? 'void' : 'unknown', cause) : cause;
      });
      gone.add(staged.token);
      throw new PublishFault('unknown', new Fault('unavailable', error.message));
    }
  }

  return {
    async publish(staged, again) {
      const can = await pool.abilities().catch((error: unknown) => {
        throw isFault(error) ? new PublishFault('none', error) : error;
      });
      return can.includes('find') ? ask(staged, again) : publishAtOlderNode(staged, again);
    },
    async find({ path, token, ifExists, detail }) {
      if (!(await pool.abilities()).includes('find')) return gone.delete(token) ? 'gone' : 'waiting';
      const answer = await pool.call({ op: 'find', path, token, ifExists, detail }, {}, (call) => call.answer);
      return decode(foundShape, answer).finding;
    },
  };
}
