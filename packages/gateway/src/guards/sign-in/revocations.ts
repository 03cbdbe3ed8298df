import type { Logger, Random } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { Backoff, pause } from '@rollcall/core/time';
import { type Grant, type Provider, Refused } from './provider';

/** With waits that double up to the longest, these take two to five minutes. */
const MAX_RETRIES = 12;
const LONGEST_WAIT_MS = 60_000;
/** Each holds a token, and a provider that comes back must not be flooded. */
const MAX_WAITING = 1_000;

interface RevocationParts {
  readonly logger: Logger;
  readonly random: Random;
  readonly stopping: AbortSignal;
}

/** Tells providers of the sessions that have ended, so that their refresh tokens stop working. */
export class Revocations {
  #waiting = 0;

  constructor(private readonly parts: RevocationParts) {}

  /** Resolves after the first try, and never rejects. Any further tries go on without the caller. */
  async revoke(provider: Provider | undefined, grant: Grant): Promise<void> {
    if (!provider) return;
    const attempt = (): Promise<Error | undefined> =>
      provider.revoke(grant).then(
        () => undefined,
        (error: unknown) => error as Error,
      );
    const failure = await attempt();
    if (failure) void this.#retry(provider.id, attempt, failure);
  }

  async #retry(client: string, attempt: () => Promise<Error | undefined>, first: Error): Promise<void> {
    const { logger, random, stopping } = this.parts;
    const backoff = new Backoff(LONGEST_WAIT_MS, random);
    let failure: Error | undefined = first;
    let left = this.#waiting++ < MAX_WAITING ? MAX_RETRIES : 0;
    while (failure && !(failure instanceof Refused) && left-- > 0) {
      if (!(await pause(backoff.nextMs(), stopping, { keepAlive: false }))) break;
      failure = await attempt();
    }
    this.#waiting--;
    if (!failure) return;
    const message = 'The provider could not be told of a sign-out, so its token stays valid until it runs out';
    logger.warn({ client, reason: messageOf(failure) }, message);
  }
}
