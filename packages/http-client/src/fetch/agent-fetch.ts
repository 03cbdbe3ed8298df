import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { type Agent, request as httpsRequest } from 'node:https';
import { pipeline, Readable } from 'node:stream';
import type { FetchParts } from './fetch-call';

const WITHOUT_BODY = [204, 205, 304];

/** Node.js's `fetch` takes no certificates, so what goes over TLS is sent through an agent. It asks for no compression. */
export function throughAgent(agent: Agent, plain: FetchParts['send']): FetchParts['send'] {
  return async (url, init) => {
    if (url.protocol !== 'https:') return plain(url, init);
    const { method, headers, body } = new Request(url, { ...init, signal: undefined });
    headers.delete('accept-encoding');
    if (typeof init.body === 'string' || ArrayBuffer.isView(init.body))
      headers.set('content-length', String(Buffer.byteLength(init.body)));
    const request = httpsRequest(url, {
      agent,
      method,
      headers: Object.fromEntries(headers),
      signal: init.signal ?? undefined,
    });
    // Whoever waits for the reply, or reads it, hears of a failure.
    pipeline(Readable.from(body ?? []), request, () => undefined);
    const [reply] = (await once(request, 'response').catch((cause: unknown) => {
      throw new TypeError('fetch failed', { cause });
    })) as [IncomingMessage];
    const { statusCode: status = 0, statusMessage: statusText, headersDistinct } = reply;
    const lines = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
      values.map((value) => [name, value]),
    );
    const hasBody = method !== 'HEAD' && !WITHOUT_BODY.includes(status);
    if (!hasBody) reply.resume();
    return new Response(hasBody ? Readable.toWeb(reply) : null, { status, statusText, headers: lines });
  };
}
