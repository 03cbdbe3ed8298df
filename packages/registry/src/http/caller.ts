import type { IncomingHttpHeaders } from 'node:http';
import type { ConnectionOptions } from 'node:tls';
import type { Logger } from '@rollcall/core';
import { bearerAuthorization, type Endpoint } from '@rollcall/core/addresses';
import { MAX_DOCUMENT_BYTES } from '@rollcall/core/codec';
import { quote } from '@rollcall/core/errors';
import { option, type OptionsOf } from '@rollcall/core/options';
import { decodeText } from '@rollcall/core/text';
import { withTimeout } from '@rollcall/core/time';
import { Sender } from '@rollcall/wire/control';

export const CALLER_OPTIONS = {
  /** A bearer token, for registries whose URL has no credentials. */
  token: option.text(),
  /** Certificates to trust and to show. */
  tls: option.value<ConnectionOptions>(),
};

export interface CallerOptions extends OptionsOf<typeof CALLER_OPTIONS> {}

export interface RegistryCall {
  endpoint: Endpoint;
  url: string;
  /** JSON to post. Without it, the call is a GET. */
  body?: string;
  timeoutMs: number;
  signal: AbortSignal;
}

export interface RegistryReply {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
}

/** Calls other registries. */
export interface Caller {
  call(call: RegistryCall): Promise<RegistryReply>;
  close(): void;
}

const REMEDIES: Partial<Record<number, string>> = {
  401: 'put credentials in its URL, or set a token',
  403: 'check that the credentials have the right, and that a Spring server exempts /eureka/** from CSRF',
  404: 'check its URL',
};

export class UnexpectedReply extends Error {
  readonly status: number;

  constructor({ status, headers, text }: RegistryReply) {
    const reason = text && headers['content-type']?.startsWith('text/plain') ? ` ${quote(text)}` : '';
    const remedy = REMEDIES[status];
    super(`It answered ${status}${reason}${remedy ? `; ${remedy}` : ''}.`);
    this.status = status;
  }
}

export function bodyOf(reply: RegistryReply): string {
  if (reply.status !== 200) throw new UnexpectedReply(reply);
  return reply.text;
}

export class HttpCaller implements Caller {
  readonly #sender: Sender;
  readonly #authorization: string | undefined;

  constructor({ token, tls }: CallerOptions, logger?: Logger) {
    this.#sender = new Sender({ tls, logger });
    this.#authorization = token === undefined ? undefined : bearerAuthorization(token);
  }

  async call({ endpoint, url, body, timeoutMs, signal: parent }: RegistryCall): Promise<RegistryReply> {
    const [method, type] = body === undefined ? ['GET'] : ['POST', 'application/json'];
    const authorization = endpoint.authorization ?? this.#authorization;
    const request = { method, url, body, headers: { accept: 'application/json', 'content-type': type, authorization } };
    const timeout = { ms: timeoutMs, message: `It did not answer within ${timeoutMs} ms.`, parent };
    const { status, headers, bytes } = await withTimeout(timeout, (signal) =>
      this.#sender.fetch({ ...request, signal }, MAX_DOCUMENT_BYTES),
    );
    return { status, headers, text: decodeText(bytes) };
  }

  close(): void {
    this.#sender.close();
  }
}
