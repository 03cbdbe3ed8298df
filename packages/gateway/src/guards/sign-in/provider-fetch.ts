import { isObject } from '@rollcall/core/collections';
import { orUndefined } from '@rollcall/core/errors';
import { Sender } from '@rollcall/wire/control';

const MAX_ANSWER_BYTES = 1024 * 1024;

interface FetchOptions {
  method: string;
  headers: Record<string, string>;
  body?: unknown;
  signal?: AbortSignal;
}

/**
 * What openid-client sends its requests with. With `dropsIdTokens`, it sees none: one whose issuer is not known cannot
 * be checked, and must count for nothing.
 */
export function providerFetch(ca: string | Buffer | undefined, dropsIdTokens: boolean) {
  const sender = new Sender({ tls: { ca }, keepsConnections: false });
  return async (
    url: string,
    { method, headers, body, signal = new AbortController().signal }: FetchOptions,
  ): Promise<Response> => {
    const sent = body instanceof URLSearchParams ? body.toString() : undefined;
    const reply = await sender.fetch({ url, method, headers, body: sent, signal }, MAX_ANSWER_BYTES);
    const json = dropsIdTokens && orUndefined(() => JSON.parse(reply.bytes.toString()) as unknown);
    const text = isObject(json) ? JSON.stringify({ ...json, id_token: undefined }) : reply.bytes.toString();
    const lines = ['content-type', 'www-authenticate'].flatMap((name) =>
      reply.headers[name] ? [[name, String(reply.headers[name])]] : [],
    );
    return new Response(text || null, { status: reply.status, headers: lines });
  };
}
