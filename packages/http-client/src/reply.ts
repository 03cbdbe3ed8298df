import { isUtf8 } from 'node:buffer';
import { RollcallError } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';

export interface Reply<Body = unknown> {
  readonly status: number;
  /** Names are in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Body;
}

export type Decoder = (reply: Reply<Buffer>) => unknown;

/** What `.raw()` gives. With a declared type, `ok` says whether the body is of it, as only that of a 2xx is. */
export type RawReply<Body = unknown> = unknown extends Body
  ? Reply
  : (Reply<Body> & { readonly ok: true }) | (Reply & { readonly ok?: false });

/** The request that a reply answers. */
export interface AnsweredRequest {
  readonly method: string;
  /** Without the query, which may hold a secret. */
  readonly path: string;
  /** The id of the instance that answered. */
  readonly instance: string;
}

/** Gets a reply that is not 2xx, with its body decoded as far as possible. */
export type ErrorDecoder = (reply: Reply, callName: string, request?: AnsweredRequest) => Error;

/** A service answered with a status other than 2xx. */
export class HttpError extends RollcallError implements Reply {
  override readonly name = 'HttpError';
  readonly status: number;
  /** Each can be read by name, but they cannot be listed. `reply.headers` can. */
  declare readonly headers: Reply['headers'];
  readonly body: unknown;
  declare readonly reply: Reply;
  readonly request: AnsweredRequest | undefined;

  constructor({ status, headers, body }: Reply, callName: string, request?: AnsweredRequest) {
    const where = request ? ` (${request.method} ${request.path} at ${request.instance})` : '';
    super('HTTP_STATUS', `${callName} was answered with status ${status}${where}.`);
    this.status = status;
    this.body = body;
    this.request = request;
    // Frameworks copy an error's headers to their own response, and loggers print its fields. One may be a cookie.
    withHidden(this, { headers: withHidden({}, headers), reply: { status, headers, body } });
  }
}

/** Adds fields that no loop, spread or JSON shows. */
export function withHidden<Target extends object>(target: Target, fields: object): Target {
  for (const [name, value] of Object.entries<unknown>({ ...fields }))
    Object.defineProperty(target, name, { value, writable: true, configurable: true });
  return target;
}

const TEXT_TYPE = /^(text\/|[^;]*[/+](x-)?((nd)?json|xml|yaml|javascript|www-form-urlencoded)\s*(;|$))/i;

/** By the type, or by the bytes where there is none. */
export function isTextual(contentType: unknown, bytes: Uint8Array): boolean {
  return typeof contentType === 'string' ? TEXT_TYPE.test(contentType.trim()) : isUtf8(bytes);
}

/** Parses JSON, decodes other text by its charset, and leaves bytes as a Buffer. An empty body is undefined. */
export function defaultDecoder({ headers, body }: Reply<Buffer>): unknown {
  const contentType = headers['content-type'];
  if (body.length === 0) return undefined;
  if (!isTextual(contentType, body)) return body;
  const text = new TextDecoder(/charset="?([\w-]+)/i.exec(String(contentType))?.[1]).decode(body);
  return /[/+]json\s*(;|$)/i.test(String(contentType)) ? JSON.parse(text) : text;
}

export async function decodeBody(reply: Reply<Buffer>, decoder: Decoder, callName: string): Promise<unknown> {
  try {
    return await decoder(reply);
  } catch (cause) {
    // An error's status matters more than its body.
    if (reply.status >= 300) return reply.body.toString();
    throw new RollcallError('INVALID_REPLY', `The reply to ${callName} cannot be decoded: ${messageOf(cause)}`, {
      cause,
    });
  }
}
