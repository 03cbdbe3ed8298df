import type { ConnectionOptions } from 'node:tls';
import { RollcallError } from '@rollcall/core';
import { parseHttpUrl } from '@rollcall/core/addresses';
import { messageOf } from '@rollcall/core/errors';
import { option, type Resolved } from '@rollcall/core/options';
import { pause } from '@rollcall/core/time';
import { httpRequest } from '../../http-request';
import { recordIn } from '../../json-properties';
import { RateLimitError, VaultError } from './vault-error';

/** A 412 comes from a node that has not yet caught up with a write, such as a new token. Vault says to ask again. */
const CATCH_UP_WAITS_MS = [50, 100, 200, 400, 800, 1_600];
const UNREACHABLE = 'Vault cannot be reached.';
const SEALED = 'Vault is sealed.';

export const VAULT_CONNECTION_OPTIONS = {
  /** Where Vault is. */
  url: option.text({ default: 'http://127.0.0.1:8200' }),
  /** Default: none. */
  namespace: option.text({ key: 'namespace' }),
  /** The time for one request. */
  timeoutMs: option.duration({ default: 5_000, min: 1 }),
  /** Certificates to trust and to show. Default: those that Node.js trusts. */
  tls: option.value<ConnectionOptions>(),
};

type VaultConnection = Resolved<typeof VAULT_CONNECTION_OPTIONS>;

export interface VaultReply {
  status: number;
  document: Record<string, unknown>;
  /** Vault's own errors and warnings, as one line. Empty if it has none. */
  complaint: string;
}

interface VaultRequest {
  token?: string;
  /** Makes it a POST. */
  body?: object;
  signal?: AbortSignal;
}

/** Vault's HTTP API. A call rejects with `REPOSITORY_UNREACHABLE` unless Vault itself answers it. */
export class VaultApi {
  readonly #connection: VaultConnection;
  readonly #origin: string;

  constructor(connection: VaultConnection) {
    const url = parseHttpUrl(connection.url);
    if (!url)
      throw new RollcallError('INVALID_OPTION', "Vault's address is not valid; write it like https://vault:8200.");
    this.#connection = connection;
    this.#origin = url.origin;
  }

  /** `parts` may hold slashes, and empty ones are left out. */
  async call(parts: readonly string[], request: VaultRequest = {}): Promise<VaultReply> {
    let reply = await this.#callOnce(parts, request);
    for (const waitMs of CATCH_UP_WAITS_MS) {
      if (reply.status !== 412 || !(await pause(waitMs, request.signal))) break;
      reply = await this.#callOnce(parts, request);
    }
    return reply;
  }

  async #callOnce(parts: readonly string[], { token, body, signal }: VaultRequest): Promise<VaultReply> {
    const { namespace, timeoutMs, tls } = this.#connection;
    const steps = parts.flatMap((part) => part.split('/')).filter(Boolean);
    const url = `${this.#origin}/v1/${steps.map(encodeURIComponent).join('/').replaceAll('%2C', ',')}`;
    const request = {
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
      headers: { 'x-vault-token': token, 'x-vault-namespace': namespace, 'x-vault-request': 'true' },
      timeoutMs,
      tls,
      signal,
    };
    try {
      const first = await httpRequest(url, request);
      const { status, text } =
        first.status === 307 ? await httpRequest(activeNode(url, first.headers.location), request) : first;
      const document = recordIn(text);
      // A proxy's own 404 must not read as a secret that is not there.
      if (!document) throw new Error(`it answered ${status}, and not as Vault does`);
      const remarks = [document.errors, document.warnings].flat().filter((each) => typeof each === 'string');
      const complaint = remarks.join('; ').replace(/\d+ errors? occurred:|\*/g, '');
      return { status, document, complaint: complaint.replace(/\s+/g, ' ').trim().replace(/\.$/, '').slice(0, 300) };
    } catch (error) {
      throw this.failure(messageOf(error), UNREACHABLE, { cause: error });
    }
  }

  /** Rejects unless Vault says that it takes requests. It needs no token. */
  async requireUp(signal?: AbortSignal): Promise<void> {
    const url = `${this.#origin}/v1/sys/health?standbyok=true&perfstandbyok=true`;
    const { timeoutMs, tls } = this.#connection;
    const { status, text } = await httpRequest(url, { headers: {}, timeoutMs, tls, signal }).catch((error: unknown) => {
      throw this.failure(messageOf(error), UNREACHABLE);
    });
    if (status >= 500) throw this.failure(`it answered ${status}`, recordIn(text)?.sealed ? SEALED : UNREACHABLE);
  }

  /** `detail` is for the log and the caller. `publicReason` is a sentence for health. */
  failure(detail: string, publicReason: string, options?: ErrorOptions): VaultError {
    return new VaultError('REPOSITORY_UNREACHABLE', this.#cannotBeRead(detail), publicReason, options);
  }

  /** For an answer that says nothing of the token or the secret, such as that of a sealed or overloaded Vault. */
  unexpected(reply: VaultReply, circumstance = ''): VaultError {
    const { status, complaint } = reply;
    const detail = describe(reply) + circumstance;
    if (status === 429) return new RateLimitError(this.#cannotBeRead(detail));
    return this.failure(detail, complaint.includes('is sealed') ? SEALED : `Vault answers with the status ${status}.`);
  }

  #cannotBeRead(detail: string): string {
    return `Vault at ${this.#origin} cannot be read (${detail}).`;
  }
}

export function describe({ status, complaint }: VaultReply): string {
  return `it answered ${status}${complaint && `: ${complaint}`}`;
}

/** A standby names the active node. The token follows only to the same path there, and never from HTTPS to HTTP. */
function activeNode(asked: string, location: string | undefined): string {
  const [from, to] = [new URL(asked), parseHttpUrl(location ?? '')];
  if (!to || decodeURIComponent(to.pathname) !== decodeURIComponent(from.pathname))
    throw new Error('it redirects to something other than a Vault node');
  if (from.protocol === 'https:' && to.protocol !== 'https:')
    throw new Error(`it redirects to ${to.origin}, which would send the token unencrypted`);
  return to.origin + from.pathname;
}
