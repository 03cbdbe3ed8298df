import type { Clock, Logger } from '@rollcall/core';
import { type ClaimNames, Denial, type Identity, userOf } from '@rollcall/identity';
import type { RequestContext } from '../../request/context';
import type { Browser } from './browser';
import { claimsIn, type Provider } from './provider';
import type { Seal } from './seal';
import type { Session, Sessions } from './sessions';

/** How often the time of last use is sent, as a share of the idle timeout. */
const SEEN_SHARE = 1 / 30;

interface Seen {
  readonly id: string;
  readonly atMs: number;
}

interface CookieOptions {
  readonly sessions: Sessions;
  readonly providers: ReadonlyMap<string, Provider>;
  readonly seal: Seal;
  readonly claimNames: ClaimNames;
  readonly idleTimeoutMs: number;
  readonly maxCookieBytes: number;
  readonly clock: Clock;
  readonly logger: Logger;
}

/**
 * A browser's session, as its cookies hold it. The time of last use has a cookie of its own. If it were part of the
 * session's, a slow reply could put back tokens that have since been replaced.
 */
export class SessionCookies {
  readonly #outdated = new WeakMap<RequestContext, { browser: Browser; session: Session; heldGeneration: number }>();

  constructor(private readonly options: CookieOptions) {}

  /** As it is, whether or not it has been idle for too long. */
  async peek(browser: Browser): Promise<Session | undefined> {
    return (await this.options.sessions.fromCookie(browser.read('session')))?.value;
  }

  async identify(browser: Browser): Promise<Identity | undefined> {
    const { sessions, seal, providers, claimNames, idleTimeoutMs, clock } = this.options;
    const held = await sessions.fromCookie(browser.read('session'));
    if (!held) return undefined;
    const { id, issuedAtMs, generation, client, renewAtMs = Infinity } = held.value;
    const seen = seal.open<Seen>('seen', browser.read('seen'));
    const atMs = clock.wallMs();
    const idleMs = atMs - Math.max(issuedAtMs, seen?.value.id === id ? seen.value.atMs : 0);
    // The cookie of a session that has ended is left alone, as another gateway may just have sent a newer one.
    const session = idleMs < idleTimeoutMs ? await sessions.fresh(held) : undefined;
    if (!session) return undefined;
    if (seen?.hasOldKey === true || idleMs > SEEN_SHARE * idleTimeoutMs)
      browser.write('seen', seal.close('seen', { id, atMs }));
    // One that is due may still be being renewed.
    if (held.hasOldKey || atMs >= renewAtMs || session.generation > generation)
      this.#outdated.set(browser.context, { browser, session, heldGeneration: held.hasOldKey ? -1 : generation });
    browser.context.isPrivate = true;
    const nameClaim = providers.get(client)?.options.nameClaim ?? claimNames.nameClaim;
    return { user: userOf(claimsIn(session), { ...claimNames, nameClaim }), token: session.accessToken };
  }

  write(browser: Browser, session: Session): void {
    const excess = this.#tryToWrite(browser, session);
    if (excess)
      throw new Denial('SESSION_TOO_LARGE', "The provider's tokens are too large for a cookie.", { cause: excess });
  }

  remove(browser: Browser): void {
    for (const name of ['session', 'seen']) browser.remove(name);
  }

  isOutdated(context: RequestContext): boolean {
    return this.#outdated.has(context);
  }

  /** Called as the reply leaves, by when the session may have changed again. If it fails, the next request tries anew. */
  async bringUpToDate(context: RequestContext): Promise<void> {
    const { sessions, logger } = this.options;
    const outdated = this.#outdated.get(context);
    const latest = outdated && (await sessions.latest(outdated.session));
    if (!latest || latest.generation <= outdated.heldGeneration) return;
    const excess = this.#tryToWrite(outdated.browser, latest);
    if (!excess) return;
    // The old cookie holds a refresh token that is spent. A provider that saw it again could take it for a stolen one.
    logger.warn({ client: latest.client, reason: excess }, 'A session was ended, as it has outgrown its cookies');
    this.remove(outdated.browser);
    void sessions.revoke(latest);
    await sessions.end(latest);
  }

  /** Says by how much it is too large, if it is. */
  #tryToWrite(browser: Browser, session: Session): string | undefined {
    const { sessions, maxCookieBytes } = this.options;
    const cookie = sessions.toCookie(session);
    if (cookie.length > maxCookieBytes)
      return `The session takes ${cookie.length} bytes, and ${maxCookieBytes} fit; keep sessions in Redis, or raise the limit on headers.`;
    browser.write('session', cookie);
    return undefined;
  }
}
