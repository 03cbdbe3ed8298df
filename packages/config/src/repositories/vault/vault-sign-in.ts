// Vault locks an AppRole, for every server that uses it, at the fifth wrong secret. Its count starts again only after
// 15 minutes with no failure at all, so even one try in ten minutes locks the role in the end. A locked role gets 403,
// whatever the secret, and those tries neither count nor prolong the lock. Kubernetes' method has no lockout.
import { readFile } from 'node:fs/promises';
import { codeOf, messageOf, quote } from '@rollcall/core/errors';
import { decodeText } from '@rollcall/core/text';
import { Backoff } from '@rollcall/core/time';
import { isRecord } from '../../json-properties';
import { describe, type VaultApi, type VaultReply } from './vault-api';
import { SignInError } from './vault-error';

const POD_TOKEN_FILE = '/var/run/secrets/kubernetes.io/serviceaccount/token';
const MINUTE_MS = 60_000;
/** The wait doubles, so that the tries of several servers with one wrong secret also leave Vault its 15 quiet minutes. */
const WRONG_SECRET_WAIT_MS = { first: 30 * MINUTE_MS, longest: 24 * 60 * MINUTE_MS };
const MAX_REFUSED_WAIT_MS = 30_000;
const MAX_UNANSWERED_TRIES = 4;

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

/** What Vault grants at a sign-in or a renewal. */
export interface Lease {
  /** 0 if Vault granted none. */
  secs: number;
  isRenewable: boolean;
  /** How many requests the token may make in all. */
  uses: number;
}

export function leaseIn({ document: { auth } }: VaultReply): Lease {
  const { lease_duration: secs, renewable, num_uses: uses } = isRecord(auth) ? auth : {};
  return { secs: Number(secs) || 0, isRenewable: renewable === true, uses: Number(uses) || Infinity };
}

/** Gets tokens, and after a refusal decides when Vault may be asked again. Make one sign-in at a time. */
export class SignInAttempts {
  readonly #refusedBackoff = new Backoff(MAX_REFUSED_WAIT_MS, Math.random);
  readonly #uselessTokenBackoff = new Backoff(MAX_REFUSED_WAIT_MS, Math.random);
  #wrongSecretWaitMs = WRONG_SECRET_WAIT_MS.first;
  #hold: { untilMs: number; failure: SignInError } | undefined;
  #isSecretAccepted = false;
  #unansweredTries = 0;
  #uselessTokens = 0;

  constructor(
    private readonly api: VaultApi,
    private readonly credentials: VaultSignIn,
    private readonly signal: AbortSignal,
  ) {}

  /** For this long, `signIn` repeats the last refusal and does not ask Vault. */
  get heldForMs(): number {
    return Math.max(0, (this.#hold?.untilMs ?? 0) - performance.now());
  }

  async signIn(): Promise<{ token: string; lease: Lease }> {
    if (this.#hold && this.heldForMs > 0) throw this.#hold.failure;
    const reply = await this.#ask();
    const { auth } = reply.document;
    if (!isRecord(auth) || typeof auth.client_token !== 'string' || !auth.client_token) throw this.#failureOf(reply);
    this.#isSecretAccepted = true;
    this.#unansweredTries = 0;
    this.#wrongSecretWaitMs = WRONG_SECRET_WAIT_MS.first;
    this.#refusedBackoff.reset();
    return { token: auth.client_token, lease: leaseIn(reply) };
  }

  tokenWorked(): void {
    this.#uselessTokens = 0;
    this.#uselessTokenBackoff.reset();
  }

  /** If the next one never works either, as when it is bound to another address, more sign-ins will not help. */
  tokenEnded(): void {
    if (++this.#uselessTokens < 2 || this.heldForMs > 0) return;
    const reason = 'Vault refuses the tokens that it gives this server';
    this.#holdFor(this.#uselessTokenBackoff.nextMs(), `${reason}; check the role's token_bound_cidrs.`, `${reason}.`);
  }

  async #ask(): Promise<VaultReply> {
    const { api, credentials, signal } = this;
    const body =
      credentials.method === 'approle'
        ? { role_id: credentials.roleId, secret_id: credentials.secretId }
        : { role: credentials.role, jwt: await podToken(credentials.tokenFile) };
    // A try that timed out may still have counted, so none is spent on a Vault that is down.
    if (this.#unansweredTries > 0) await api.requireUp(signal);
    try {
      return await api.call(['auth', credentials.path ?? credentials.method, 'login'], { body, signal });
    } catch (error) {
      const isLate = error instanceof Error && codeOf(error.cause) === 'TIMEOUT';
      const mayCount = isLate && credentials.method === 'approle' && !this.#isSecretAccepted;
      if (!mayCount || ++this.#unansweredTries < MAX_UNANSWERED_TRIES) throw error;
      throw this.#holdAgainstLockout(messageOf(error), 'Vault is up, but does not answer when the server signs in.');
    }
  }

  #failureOf(reply: VaultReply): Error {
    const { status, complaint } = reply;
    const { method } = this.credentials;
    const message = `Signing in to Vault by ${method} failed (${describe(reply)}).`;
    if (method === 'approle' && (status === 400 || /invalid (role|secret|credentials)/i.test(complaint))) {
      this.#isSecretAccepted = false;
      return this.#holdAgainstLockout(
        `${message} The secret id may be wrong, expired or used up; restart the server with a good one.`,
        "Vault refuses the server's role id or secret id.",
      );
    }
    if (status === 412 || status === 429 || status >= 500) return this.api.unexpected(reply);
    const hint =
      method === 'approle'
        ? 'The role may be locked after wrong secrets, or app-role-path may be wrong.'
        : 'Check the role and its service account.';
    const reason = `Vault does not let the server sign in. ${hint}`;
    return this.#holdFor(this.#refusedBackoff.nextMs(), `${message} ${hint}`, reason);
  }

  #holdAgainstLockout(message: string, publicReason: string): SignInError {
    const waitMs = this.#wrongSecretWaitMs;
    this.#wrongSecretWaitMs = Math.min(2 * waitMs, WRONG_SECRET_WAIT_MS.longest);
    this.#unansweredTries = 0;
    const wait = `The server waits ${waitMs / MINUTE_MS} minutes between tries, so that Vault does not lock the role.`;
    return this.#holdFor(waitMs, `${message} ${wait}`, publicReason);
  }

  #holdFor(ms: number, message: string, publicReason: string): SignInError {
    const failure = new SignInError(message, publicReason);
    this.#hold = { untilMs: performance.now() + ms, failure };
    return failure;
  }
}

async function podToken(file = POD_TOKEN_FILE): Promise<string> {
  try {
    return decodeText(await readFile(file)).trim();
  } catch (error) {
    const problem = `The service account's token at ${quote(file)} cannot be read (${codeOf(error) ?? messageOf(error)})`;
    throw new SignInError(
      `${problem}, so there is no signing in to Vault.`,
      "The service account's token cannot be read.",
    );
  }
}
