import { readFile } from 'node:fs/promises';
import { type Logger, RollcallError } from '@rollcall/core';
import { codeOf, messageOf, quote } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { decodeText } from '@rollcall/core/text';
import { Backoff, LONGEST_TIMER_MS } from '@rollcall/core/time';
import { isRecord } from '../../json-properties';
import { describe, type VaultApi, type VaultReply } from './vault-api';

const POD_TOKEN_FILE = '/var/run/secrets/kubernetes.io/serviceaccount/token';
const MAX_RETRY_MS = 5_000;
/** Callers that are refused make it check its token at most this often. */
const MIN_INTERVAL_MS = 500;

/** `path` is where the method is mounted in Vault, by default under its own name. */
export type VaultSignIn =
  | { method: 'approle'; roleId: string; secretId?: string; path?: string }
  | {
      method: 'kubernetes';
      role: string;
      /** Read at each sign-in, as Kubernetes replaces it. Default: the pod's own. */
      tokenFile?: string;
      path?: string;
    };

/** The server's own token, which is renewed halfway through each lease. One from a sign-in is replaced before it ends. */
export class VaultSession {
  readonly #api: Pick<VaultApi, 'call' | 'failure'>;
  readonly #signIn: VaultSignIn | undefined;
  readonly #logger: Logger;
  readonly #outage: OutageLog;
  readonly #backoff = new Backoff(MAX_RETRY_MS, Math.random);
  readonly #stopping = new AbortController();
  #token: string | undefined;
  #fullLeaseSecs = 0;
  #failure: unknown;
  #turn: Promise<void> | undefined;
  #isRunning = false;
  #endedAtMs = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(api: Pick<VaultApi, 'call' | 'failure'>, access: string | VaultSignIn, logger: Logger) {
    this.#api = api;
    this.#logger = logger;
    this.#outage = new OutageLog(logger, "Keeping Vault's token");
    if (typeof access === 'string') this.#token = access;
    else this.#signIn = access;
  }

  get isSignedOut(): boolean {
    return this.#token === undefined && this.#failure !== undefined;
  }

  /** Resolves after the first try, whatever came of it. */
  start(): Promise<void> {
    return (this.#turn ??= this.#run());
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    clearTimeout(this.#timer);
    await this.#turn;
  }

  async token(): Promise<string> {
    const turn = this.start();
    if (this.#token === undefined) await turn;
    if (this.#token === undefined) throw this.#failure;
    return this.#token;
  }

  /** After a refusal, which may mean that the token was revoked. Undefined if there is no newer one. */
  async successorOf(refused: string): Promise<string | undefined> {
    if (!this.#signIn) return undefined;
    const isDue = !this.#isRunning && performance.now() - this.#endedAtMs >= MIN_INTERVAL_MS;
    if (isDue && this.#token === refused) this.#turn = this.#run();
    await this.#turn;
    return this.#token === refused ? undefined : this.#token;
  }

  async #run(): Promise<void> {
    clearTimeout(this.#timer);
    this.#isRunning = true;
    let waitMs: number | undefined;
    try {
      const leaseSecs = await (this.#signIn ? this.#staySignedIn(this.#signIn) : this.#renewGiven());
      waitMs = leaseSecs > 0 ? Math.min(LONGEST_TIMER_MS, leaseSecs * 500) : undefined;
      this.#backoff.reset();
      this.#outage.succeeded();
    } catch (error) {
      this.#failure = error;
      waitMs = this.#backoff.nextMs();
      if (!this.#stopping.signal.aborted) this.#outage.failed(error);
    }
    this.#isRunning = false;
    this.#endedAtMs = performance.now();
    if (waitMs !== undefined && !this.#stopping.signal.aborted)
      this.#timer = setTimeout(() => void (this.#turn = this.#run()), waitMs).unref();
  }

  /** The seconds of the new lease, or 0 if there is no more to do. */
  async #renewGiven(): Promise<number> {
    const reply = await this.#renew();
    if (reply.status === 400) {
      const { data } = (await this.#call('auth/token/lookup-self', { token: this.#token })).document;
      if (isRecord(data) && Number(data.ttl) > 0) this.#warnOfEnd(Number(data.ttl));
      return 0;
    }
    if (reply.status !== 200) throw this.#api.failure(`the token cannot be renewed; ${describe(reply)}`);
    const { leaseSecs } = grantIn(reply);
    if (!this.#isNearItsEnd(leaseSecs)) return (this.#fullLeaseSecs = Math.max(this.#fullLeaseSecs, leaseSecs));
    this.#warnOfEnd(leaseSecs);
    return 0;
  }

  /** Renewing comes first, as an AppRole's secret may be good for only one sign-in. */
  async #staySignedIn(signIn: VaultSignIn): Promise<number> {
    if (this.#token !== undefined) {
      const { leaseSecs } = grantIn(await this.#renew());
      if (leaseSecs > 0 && !this.#isNearItsEnd(leaseSecs)) return leaseSecs;
    }
    const body =
      signIn.method === 'approle'
        ? { role_id: signIn.roleId, secret_id: signIn.secretId }
        : { role: signIn.role, jwt: await podToken(signIn.tokenFile) };
    const reply = await this.#call(`auth/${signIn.path ?? signIn.method}/login`, { body });
    const { token, leaseSecs } = grantIn(reply);
    if (!token) throw this.#api.failure(`signing in by ${signIn.method} failed; ${describe(reply)}`);
    this.#token = token;
    return (this.#fullLeaseSecs = leaseSecs);
  }

  /** Vault shortens a lease that would pass the token's greatest age. */
  #isNearItsEnd(leaseSecs: number): boolean {
    return leaseSecs < this.#fullLeaseSecs;
  }

  #warnOfEnd(secs: number): void {
    const remedy = 'use a periodic token, or sign in by AppRole or Kubernetes';
    this.#logger.warn({}, `Vault's token cannot be renewed any further, and ends in ${secs} s; ${remedy}`);
  }

  #renew(): Promise<VaultReply> {
    return this.#call('auth/token/renew-self', { token: this.#token, body: {} });
  }

  #call(path: string, request: { token?: string; body?: object }): Promise<VaultReply> {
    return this.#api.call([path], { ...request, signal: this.#stopping.signal });
  }
}

function grantIn({ document: { auth } }: VaultReply): { token: string | undefined; leaseSecs: number } {
  const { client_token: token, lease_duration: leaseSecs } = isRecord(auth) ? auth : {};
  return { token: typeof token === 'string' ? token : undefined, leaseSecs: Number(leaseSecs) || 0 };
}

async function podToken(file = POD_TOKEN_FILE): Promise<string> {
  try {
    return decodeText(await readFile(file)).trim();
  } catch (error) {
    const problem = `The service account's token at ${quote(file)} cannot be read (${codeOf(error) ?? messageOf(error)})`;
    throw new RollcallError('REPOSITORY_UNREACHABLE', `${problem}, so there is no signing in to Vault.`);
  }
}
