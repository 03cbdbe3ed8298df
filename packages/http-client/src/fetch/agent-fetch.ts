import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { type Agent, request as httpsRequest } from 'node:https';
import { pipeline, Readable } from 'node:stream';
import { fetchResponseOf } from '@rollcall/wire/messages';
import type { FetchParts } from './fetch-call';

/** Node.js's `fetch` takes no certificates, so what goes over TLS is sent through an agent. It asks for no compression. */
export function throughAgent(agent: Agent, plain: FetchParts['send']): FetchParts['send'] {
  return async (url, init) => {
    if (url.protocol !== 'https:') return plain(url, init);
    const given = new Request(url, { ...init, signal: undefined });
    const { method, headers } = given;
    const isStream = Symbol.asyncIterator in Object(init.body);
    const body = given.body && (isStream ? given.body : Buffer.from(await given.arrayBuffer()));
    headers.delete('accept-encoding');
    // Node.js would send the body of a DELETE with neither, and the service would take it for the next request.
    if (Buffer.isBuffer(body)) headers.set('content-length', String(body.length));
    else if (body && !headers.has('content-length')) headers.set('transfer-encoding', 'chunked');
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
    if (status > 599) {
      reply.destroy();
      throw new TypeError(`fetch failed: the status ${status} is not valid`);
    }
    return fetchResponseOf(method, { status, statusText, headers: headersDistinct }, reply);
  };
}
