import { type Endpoint, PublishFault, type Source } from '../../endpoints/endpoint.ts';
import { isRefusedLogin } from '../../endpoints/refused-login.ts';
import type { LoginStop } from './login-stop.ts';

/**
 * Any call may have to log in. So none is made during a stop, and one that is refused begins a stop, and fails with a
 * fault that can pass. `onAnswer` hears of each call that has worked.
 */
export function guardLogins(endpoint: Endpoint, stop: LoginStop, onAnswer: () => void): Endpoint {
  async function explain(error: unknown): Promise<never> {
    if (!isRefusedLogin(error)) throw error;
    const stopped = await stop.begin(error);
    throw error instanceof PublishFault ? new PublishFault(error.effect, stopped) : stopped;
  }

  // Some protocols connect only for the first chunk.
  function guardSource(source: Source): Source {
    async function* chunks(): AsyncGenerator<Buffer> {
      try {
        yield* source.chunks;
      } catch (error) {
        await explain(error);
      }
    }
    return Object.create(source, { chunks: { value: chunks() } }) as Source;
  }

  const guard = <Calls extends object>(calls: Calls): Calls =>
    new Proxy(calls, {
      get(target, name) {
        const member: unknown = Reflect.get(target, name);
        if (name === 'commands' && member) return guard(member);
        if (typeof member !== 'function' || name === 'close') return member;
        return async (...given: unknown[]) => {
          if (stop.fault) throw stop.fault;
          const result: unknown = await Promise.resolve(member.apply(target, given)).catch(explain);
          onAnswer();
          return name === 'read' ? guardSource(result as Source) : result;
        };
      },
    });
  return guard(endpoint);
}
