// A session lives in its cookie, or in a store with only its id in the cookie. Either way, a store is where processes
// meet when its tokens are due: one takes a lock, renews them and leaves the result there, and the others, whose
// requests still carry the old cookie, find it. So processes that share a store use a refresh token once. With
// sessions in cookies, only one gateway's workers share one, and another gateway may use the same token again.
import { randomBytes } from 'node:crypto';
import type { Clock, Logger, ShortTermStore } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { pause, within } from '@rollcall/core/time';
import { Denial } from '@rollcall/identity';
import { LRUCache } from 'lru-cache';
import { type Grant, type Provider, Refused, RENEWAL_MS } from './provider';
import type { Revocations } from './revocations';
import type { Opened, Seal } from './seal';

/** Longer than the calls of one renewal can take together. */
const LOCK_MS = RENEWAL_MS + 15_000;
/** How long requests wait for a renewal. A reply that leaves before its end cannot bring the browser the new cookie. */
const PATIENCE_MS = 5_000;
/** What must not be lost is sent to the store again for this long. */
const INSIST = { times: 40, everyMs: 250 };
const LOCK_POLL_MS = 25;
/** A renewal that has failed is not tried again for this long. */
const FAILURE_MS = { outage: 2_000, refusal: 60_000 };
const MAX_REMEMBERED = 10_000;
/** Stands in the store for a session that was signed out of, so that no renewal brings it back. */
const ENDED = 'ended';

export interface Session extends Grant {
  readonly id: string;
  /** The id of its provider's client. */
  readonly client: string;
  readonly startedAtMs: number;
  /** How often it has been renewed. */
  readonly generation: number;
}

/** What this process knows of renewals. It outlives an edit of the settings, which makes `Sessions` anew. */
export class Renewals {
  readonly underWay = new Map<string, { outcome: Promise<{ renewed: Session | undefined }>; startMs: number }>();
  readonly failures = new LRUCache<string, Error>({ max: MAX_REMEMBERED, ttlResolution: 0 });
  /** Those that were renewed as the store failed. They hold the only refresh token that still works. */
  readonly unsaved = new LRUCache<string, Session>({ max: MAX_REMEMBERED });
}

interface SessionsOptions {
  readonly renewals: Renewals;
  readonly revocations: Revocations;
  readonly providers: ReadonlyMap<string, Provider>;
  readonly seal: Seal;
  readonly store: ShortTermStore;
  /** The store has every session, and not only those that were lately renewed. */
  readonly areStored: boolean;
  readonly idleTimeoutMs: number;
  readonly maxAgeMs: number;
  readonly clock: Clock;
  readonly logger: Logger;
}

export class Sessions {
  readonly #renewals: Renewals;

  constructor(private readonly options: SessionsOptions) {
    this.#renewals = options.renewals;
  }

  async start(client: string, grant: Grant): Promise<Session> {
    const session = {
      ...grant,
      id: randomBytes(16).toString('base64url'),
      client,
      startedAtMs: grant.issuedAtMs,
      generation: 0,
    };
    if (this.options.areStored) await this.#save(session);
    return session;
  }

  /** What its cookie holds. */
  toCookie(session: Session): string {
    return this.options.seal.close('session', this.options.areStored ? { id: session.id } : session);
  }

  /** Undefined for a cookie that is not ours, or whose session is over. */
  async fromCookie(cookie: string | undefined): Promise<Opened<Session> | undefined> {
    const { seal, areStored, providers, maxAgeMs, clock } = this.options;
    const opened = seal.open<Session>('session', cookie);
    const found = opened && areStored ? await this.#load(opened.value.id) : opened;
    if (!opened || !found || found === ENDED) return undefined;
    const { value } = found;
    if (!providers.has(value.client) || clock.wallMs() >= value.startedAtMs + maxAgeMs) return undefined;
    return { value, hasOldKey: opened.hasOldKey || found.hasOldKey };
  }

  /** The session with tokens that are good. Undefined if it has ended. */
  async fresh({ value: session, hasOldKey }: Opened<Session>): Promise<Session | undefined> {
    if (!hasOldKey && !this.#isDue(session)) return session;
    const { id, expiresAtMs = Infinity } = session;
    const { clock } = this.options;
    const renewing = this.#renewals.underWay.get(id) ?? {
      outcome: this.#locked(id, async () => ({ renewed: await this.#renew(session) })).finally(() =>
        this.#renewals.underWay.delete(id),
      ),
      startMs: clock.monotonicMs(),
    };
    this.#renewals.underWay.set(id, renewing);
    // While the token is good, a renewal that hangs holds up only the first requests.
    const waitedMs = clock.wallMs() < expiresAtMs ? clock.monotonicMs() - renewing.startMs : 0;
    const settled = await within(Math.max(0, PATIENCE_MS - waitedMs), renewing.outcome);
    if (!settled && clock.wallMs() < expiresAtMs) return session;
    if (!settled) throw notRenewed('The renewal is taking too long.');
    return settled.renewed;
  }

  /** It may have been renewed, or signed out of, since that copy was made. */
  async latest(copy: Session): Promise<Session | undefined> {
    const stored = await this.#load(copy.id);
    if (stored === ENDED || (!stored && this.options.areStored)) return undefined;
    const copies = [stored?.value ?? copy, this.#renewals.unsaved.get(copy.id) ?? copy];
    return copies.reduce((newest, each) => (each.generation > newest.generation ? each : newest), copy);
  }

  /** Gives its last state. */
  async end(session: Session): Promise<Session> {
    const last = (await this.latest(session)) ?? session;
    const mark = () => reaching(this.options.store.set(`session:${session.id}`, ENDED, this.#leftMs(session)));
    await mark();
    // Once more after any renewal, which may just have looked and be about to save.
    this.#locked(session.id, mark).catch(() => undefined);
    return last;
  }

  /** Tells the provider that its tokens are no longer wanted. It never rejects. */
  revoke(session: Session): Promise<void> {
    return this.options.revocations.revoke(this.options.providers.get(session.client), session);
  }

  async #renew(copy: Session): Promise<Session | undefined> {
    const session = await this.latest(copy);
    const renewed = session && this.#isDue(session) ? await this.#withNewTokens(session) : session;
    if (!renewed) return undefined;
    this.#renewals.unsaved.set(copy.id, renewed);
    const isKept = await insisting(async () => {
      const isOn = (await this.latest(renewed)) !== undefined;
      if (isOn) await this.#save(renewed);
      return isOn;
    });
    this.#renewals.unsaved.delete(copy.id);
    if (isKept) return renewed;
    // The sign-out knew only the earlier tokens.
    await this.revoke(renewed);
    return undefined;
  }

  /** Where there are none to be had, the old ones serve until they end. */
  async #withNewTokens(session: Session): Promise<Session | undefined> {
    const { id, client, generation, refreshToken, expiresAtMs = Infinity } = session;
    const provider = this.options.providers.get(client);
    const key = `${id} ${generation}`;
    let failure = this.#renewals.failures.get(key);
    if (provider && refreshToken !== undefined && !failure) {
      try {
        return { ...session, ...(await provider.renew({ ...session, refreshToken })), generation: generation + 1 };
      } catch (error) {
        const isRefused = (failure = error as Error) instanceof Refused;
        this.#renewals.failures.set(key, failure, { ttl: isRefused ? FAILURE_MS.refusal : FAILURE_MS.outage });
        this.options.logger[isRefused ? 'info' : 'warn'](
          { client, reason: messageOf(error) },
          'A session was not renewed',
        );
      }
    }
    if (this.options.clock.wallMs() < expiresAtMs) return session;
    if (!failure || failure instanceof Refused) return undefined;
    throw notRenewed(failure);
  }

  #isDue({ renewAtMs = Infinity }: Session): boolean {
    return this.options.clock.wallMs() >= renewAtMs;
  }

  #leftMs({ startedAtMs }: Session): number {
    return Math.max(1, startedAtMs + this.options.maxAgeMs - this.options.clock.wallMs());
  }

  async #load(id: string): Promise<Opened<Session> | typeof ENDED | undefined> {
    const text = await reaching(this.options.store.get(`session:${id}`));
    return text === ENDED ? text : this.options.seal.open(`stored ${id}`, text);
  }

  async #save(session: Session): Promise<void> {
    const { store, seal, areStored, idleTimeoutMs } = this.options;
    const ttlMs = Math.min(this.#leftMs(session), areStored ? Infinity : idleTimeoutMs);
    await reaching(store.set(`session:${session.id}`, seal.close(`stored ${session.id}`, session), ttlMs));
  }

  /** A process that dies with the lock keeps the others waiting only until it lapses. */
  async #locked<Result>(id: string, work: () => Promise<Result>): Promise<Result> {
    const { store } = this.options;
    const key = `session-lock:${id}`;
    for (let waitedMs = 0; !(await reaching(store.add(key, '1', LOCK_MS))); waitedMs += LOCK_POLL_MS) {
      if (waitedMs > LOCK_MS) throw notRenewed('Another process keeps the lock.');
      await pause(LOCK_POLL_MS);
    }
    try {
      return await work();
    } finally {
      insisting(() => store.delete(key)).catch(() => undefined);
    }
  }
}

async function insisting<Result>(work: () => Promise<Result>): Promise<Result> {
  for (let left = INSIST.times; ; left--) {
    try {
      return await work();
    } catch (error) {
      if (left === 0) throw error;
      await pause(INSIST.everyMs);
    }
  }
}

function notRenewed(cause: unknown): Denial {
  return new Denial('SESSION_NOT_RENEWED', 'Your session cannot be renewed now; try again.', { cause });
}

/** Not being able to tell is no reason to sign the user out, as a 401 would. */
function reaching<Result>(work: Promise<Result>): Promise<Result> {
  return work.catch((cause: unknown) => {
    throw new Denial('SESSION_STORE_UNAVAILABLE', 'The store of sessions cannot be reached.', { cause });
  });
}
