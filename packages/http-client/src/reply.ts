import { isUtf8 } from 'node:buffer';
import { RollcallError } from '@rollcall/core';
import { messageOf } from '@rollcall/core/internal';

export interface Reply<Body = unknown> {
  readonly status: number;
  /** Names are in lower case. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body: Body;
}

export type Decoder = (reply: Reply<Buffer>) => unknown;

/** Gets a reply that is not 2xx, with its body decoded as far as possible. */
export type ErrorDecoder = (reply: Reply, callName: string) => Error;

/** A service answered with a status other than 2xx. */
export class HttpError extends RollcallError implements Reply {
  override readonly name = 'HttpError';
  readonly status: number;
  readonly headers: Reply['headers'];
  readonly body: unknown;

  constructor({ status, headers, body }: Reply, callName: string) {
    super('HTTP_STATUS', `${callName} was answered with status ${status}.`);
    this.status = status;
    this.body = body;
    // Hidden from loggers, which print an error's own fields: a reply's headers may set a session cookie.
    this.headers = headers;
    Object.defineProperty(this, 'headers', { enumerable: false });
  }
}

const TEXT_TYPE = /^\s*(text\/[^;]*|[^;]*[/+](x-)?((nd)?json|xml|yaml|javascript|www-form-urlencoded))\s*(;|$)/i;

/** By the type, or by the bytes where there is none. */
export function isTextual(contentType: unknown, bytes: Uint8Array): boolean {
  return typeof contentType === 'string' ? TEXT_TYPE.test(contentType) : isUtf8(bytes);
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
