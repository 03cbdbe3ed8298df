import type { Logger } from '@rollcall/core';
import { OutageLog } from '@rollcall/core/logging';
import { Backoff, LONGEST_TIMER_MS } from '@rollcall/core/time';
import { isRecord } from '../../json-properties';
import { describe, type VaultApi, type VaultReply } from './vault-api';
import { SignInError, VaultError } from './vault-error';
import { readerWith, showsEndedToken, type VaultReader } from './vault-reader';
import { type Lease, leaseIn, SignInAttempts, type VaultSignIn } from './vault-sign-in';

const MAX_RETRY_MS = 5_000;
const MAX_TOKENS_PER_READ = 3;

interface Token {
  readonly value: string;
  /** Its longest lease. Vault shortens one that would pass the token's greatest age. */
  lease: Lease;
  /** Counted only for a token that can be replaced. */
  usesLeft: number;
  /** Reads that are refused together share one look-up. */
  lookUp?: Promise<VaultReply>;
}

/**
 * Reads with the server's own token, which is renewed halfway through each lease. One from a sign-in is replaced before
 * it ends or is used up, and at once if a read finds it revoked.
 */
export class VaultSession implements VaultReader {
  readonly #api: VaultApi;
  readonly #backend: string;
  readonly #attempts: SignInAttempts | undefined;
  readonly #logger: Logger;
  readonly #outage: OutageLog;
  readonly #backoff = new Backoff(MAX_RETRY_MS, Math.random);
  readonly #stopping = new AbortController();
  #token: Token | undefined;
  #upkeepFailure: unknown;
  #upkeep: Promise<void> | undefined;
  #signingIn: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(api: VaultApi, backend: string, access: string | VaultSignIn, logger: Logger) {
    this.#api = api;
    this.#backend = backend;
    this.#logger = logger;
    this.#outage = new OutageLog(logger, "Keeping Vault's token");
    if (typeof access !== 'string') this.#attempts = new SignInAttempts(api, access, this.#stopping.signal);
    else this.#token = { value: access, lease: { secs: 0, isRenewable: true, uses: Infinity }, usesLeft: Infinity };
  }

  /** Ask `requireToken` first. */
  get hasUseLimit(): boolean {
    return this.#token?.lease.uses !== Infinity;
  }

  /** Why the token could last be neither renewed nor replaced. It may still work for a while. */
  get upkeepFailure(): unknown {
    return this.#upkeepFailure;
  }

  /** Resolves after the first try, whatever came of it. */
  start(): Promise<void> {
    return (this.#upkeep ??= this.#keepUp());
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    clearTimeout(this.#timer);
    await Promise.allSettled([this.#upkeep, this.#signingIn]);
  }

  /** Signs in if need be. */
  async requireToken(): Promise<void> {
    if (!this.#token) await this.#signIn();
  }

  read(path: string): Promise<VaultReply> {
    return this.#withToken(async (token) => {
      this.#spendUse(token);
      const reply = await this.#readerWith(token).read(path);
      if (reply.status !== 403) return reply;
      // Only a recent Vault tells an ended token from a policy's refusal. A used-up one has ended since, in either case.
      const hasEnded =
        reply.complaint.includes('invalid token') || (token.usesLeft > 0 && showsEndedToken(await this.#lookUp(token)));
      return hasEnded ? undefined : reply;
    });
  }

  lookUpMount(): Promise<VaultReply> {
    return this.#withToken(async (token) => {
      const reply = await this.#lookUp(token);
      return showsEndedToken(reply) ? undefined : reply;
    });
  }

  /** `ask` gives undefined if the token has ended. */
  async #withToken(ask: (token: Token) => Promise<VaultReply | undefined>): Promise<VaultReply> {
    void this.start();
    for (let tries = 0; tries < (this.#attempts ? MAX_TOKENS_PER_READ : 1); tries++) {
      // Other reads that waited may have used the new token up.
      while (!this.#token) await this.#signIn();
      const token = this.#token;
      const reply = await ask(token);
      if (reply) {
        this.#attempts?.tokenWorked();
        return reply;
      }
      if (this.#attempts && this.#token === token) {
        this.#token = undefined;
        this.#attempts.tokenEnded();
      }
    }
    const reason = "Vault refuses the server's token; it has expired, or was revoked.";
    throw new VaultError('REPOSITORY_REFUSED', reason, reason);
  }

  #spendUse(token: Token): void {
    if (--token.usesLeft === 0) this.#token = undefined;
  }

  #lookUp(token: Token): Promise<VaultReply> {
    const reader = this.#readerWith(token);
    return (token.lookUp ??= reader.lookUpMount().finally(() => (token.lookUp = undefined)));
  }

  #readerWith({ value }: Token): VaultReader {
    return readerWith(this.#api, this.#backend, value);
  }

  /** All who need a token at the same time share one sign-in. */
  #signIn(): Promise<void> {
    const signIn = async (): Promise<void> => {
      const granted = await this.#attempts?.signIn().catch((error: unknown) => {
        this.#failed(error);
        throw error;
      });
      if (!granted) return;
      this.#token = { value: granted.token, lease: granted.lease, usesLeft: granted.lease.uses };
      this.#succeeded(granted.lease.secs);
    };
    return (this.#signingIn ??= signIn().finally(() => (this.#signingIn = undefined)));
  }

  /** Renewing comes first, as an AppRole's secret may be good for only one sign-in. */
  async #keepUp(): Promise<void> {
    const token = this.#token;
    let renewedSecs = 0;
    try {
      if (token?.lease.isRenewable) renewedSecs = await this.#renew(token);
      if (token && renewedSecs > 0 && renewedSecs >= token.lease.secs) this.#succeeded(renewedSecs);
      else if (this.#attempts) await this.#signIn();
      else if (token) await this.#warnOfEnd(token, renewedSecs);
    } catch (error) {
      this.#failed(error);
      const heldForMs = error instanceof SignInError ? (this.#attempts?.heldForMs ?? 0) : 0;
      // While no new token can be had, the old one is kept for as long as it can be.
      this.#keepUpIn(Math.min(heldForMs || this.#backoff.nextMs(), halfOf(renewedSecs)));
    }
  }

  /** The seconds of the new lease, or 0 if Vault grants none. */
  async #renew(token: Token): Promise<number> {
    this.#spendUse(token);
    const reply = await this.#call('renew-self', token, {});
    if (reply.status === 400 || (reply.status === 403 && this.#attempts)) return 0;
    if (reply.status === 403)
      throw this.#api.failure(`the token cannot be renewed; ${describe(reply)}`, 'Vault does not renew the token.');
    if (reply.status !== 200) throw this.#api.unexpected(reply);
    const lease = leaseIn(reply);
    if (token.lease.secs === 0) this.#warnOfUses(lease.uses);
    if (lease.secs > token.lease.secs) token.lease = lease;
    return lease.secs;
  }

  async #warnOfEnd(token: Token, renewedSecs: number): Promise<void> {
    const secs = renewedSecs || (await this.#lookUpUnrenewable(token));
    this.#succeeded(0);
    if (secs > 0) this.#warnOfGivenToken(`cannot be renewed any further, and ends in ${secs} s`);
  }

  /** The seconds that it has left, or 0 if it never ends. */
  async #lookUpUnrenewable(token: Token): Promise<number> {
    const { data } = (await this.#call('lookup-self', token)).document;
    const { ttl, num_uses: uses } = isRecord(data) ? data : {};
    token.lease = { secs: Number(ttl) || 0, isRenewable: false, uses: Number(uses) || Infinity };
    this.#warnOfUses(token.lease.uses);
    return token.lease.secs;
  }

  #warnOfUses(uses: number): void {
    if (Number.isFinite(uses)) this.#warnOfGivenToken(`ends after at most ${uses} requests`);
  }

  #warnOfGivenToken(problem: string): void {
    this.#logger.warn({}, `Vault's token ${problem}; use a periodic token, or sign in by AppRole or Kubernetes`);
  }

  #failed(error: unknown): void {
    this.#upkeepFailure = error;
    if (!this.#stopping.signal.aborted) this.#outage.failed(error);
  }

  #succeeded(leaseSecs: number): void {
    this.#upkeepFailure = undefined;
    this.#backoff.reset();
    this.#outage.succeeded();
    this.#keepUpIn(halfOf(leaseSecs));
  }

  #keepUpIn(ms: number): void {
    clearTimeout(this.#timer);
    if (ms === Infinity || this.#stopping.signal.aborted) return;
    this.#timer = setTimeout(() => void (this.#upkeep = this.#keepUp()), Math.min(ms, LONGEST_TIMER_MS)).unref();
  }

  #call(action: string, { value }: Token, body?: object): Promise<VaultReply> {
    return this.#api.call(['auth/token', action], { token: value, body, signal: this.#stopping.signal });
  }
}

/** In milliseconds. With no lease there is nothing to wait for. */
function halfOf(leaseSecs: number): number {
  return leaseSecs > 0 ? leaseSecs * 500 : Infinity;
}
