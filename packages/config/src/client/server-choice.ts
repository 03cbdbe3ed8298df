import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { linkedController, within } from '@rollcall/core/time';
import { LRUCache } from 'lru-cache';
import type { Server } from './servers';

/** A little longer than a sound server waits for a git host that hangs. */
const ASK_NEXT_AFTER_MS = 6_000;

/** Asks config servers in order. One that is slow may still answer, but the next does not wait for it to time out. */
export class ServerChoice {
  /** Servers that have left a client waiting. They are asked last for a while. */
  readonly #suspects = new LRUCache<string, true>({ max: 100, ttl: 5 * 60_000 });

  constructor(
    private readonly servers: () => Server[],
    private readonly serviceId: string,
  ) {}

  suspect(baseUrl: string): void {
    this.#suspects.set(baseUrl, true);
  }

  /** A stale answer is taken only if no server has a fresh one. Rejects with `CONFIG_UNAVAILABLE`. */
  async firstAnswer<Answer extends { isStale: boolean }>(
    ask: (server: Server, signal: AbortSignal) => Promise<Answer>,
    signal: AbortSignal | undefined,
  ): Promise<Answer> {
    const rank = ({ baseUrl }: Server): number => Number(this.#suspects.has(baseUrl));
    const servers = this.servers().toSorted((a, b) => rank(a) - rank(b));
    const { controller, release } = linkedController(signal);
    const tries: Promise<Answer>[] = [];
    try {
      for (const server of servers) {
        const own = this.#try(server, ask(server, controller.signal));
        tries.push(own);
        const fresh = Promise.any(tries.map((each) => each.then(requireFresh)));
        const answer = await within(
          ASK_NEXT_AFTER_MS,
          Promise.race([fresh, own.then(requireFresh)]).catch(() => null),
        );
        if (answer) return answer;
        if (answer === undefined) this.suspect(server.baseUrl);
      }
      return await Promise.any(tries);
    } catch (error) {
      throw this.#unavailable((error as AggregateError).errors.map(messageOf));
    } finally {
      controller.abort();
      release();
    }
  }

  async #try<Answer>({ baseUrl }: Server, asking: Promise<Answer>): Promise<Answer> {
    try {
      const answer = await asking;
      this.#suspects.delete(baseUrl);
      return answer;
    } catch (cause) {
      if (codeOf(cause) === 'TIMEOUT') this.suspect(baseUrl);
      throw new Error(`${baseUrl} (${messageOf(cause)})`, { cause });
    }
  }

  #unavailable(failures: readonly string[]): RollcallError {
    const problem =
      failures.length > 0 ? `No settings came from ${failures.join(', ')}` : `The registry lists no ${this.serviceId}`;
    return new RollcallError('CONFIG_UNAVAILABLE', `${problem}; check the config server.`);
  }
}

function requireFresh<Answer extends { isStale: boolean }>(answer: Answer): Answer {
  if (answer.isStale) throw new Error('It is stale.');
  return answer;
}
