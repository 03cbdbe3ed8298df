import { Agent, request } from 'node:http';
import { Readable } from 'node:stream';
import { ENDPOINTS } from './endpoints.js';

const CHUNK = Buffer.alloc(64 * 1024, 'x');

function* chunksOf(bytes) {
  for (let left = bytes; left > 0; left -= CHUNK.length) yield CHUNK.subarray(0, left);
}

/** A plain caller, which never retries. */
export function callThroughProxy(url) {
  // Idle connections go before any proxy would close them, so that no call fails by racing that close.
  const agent = new Agent({ keepAlive: true, timeout: 4_000 });
  return ({ id, endpoint, holdMs, localAddress }, signal) =>
    new Promise((resolve, reject) => {
      const { method, bodyBytes = 0 } = ENDPOINTS[endpoint];
      const headers = bodyBytes ? { 'content-length': bodyBytes, 'content-type': 'application/octet-stream' } : {};
      const call = request(`${url}/${endpoint}/${id}?holdMs=${holdMs}`, {
        method,
        headers,
        agent,
        signal,
        localAddress,
      });
      const body = Readable.from(chunksOf(bodyBytes));
      call.on('error', reject).on('response', (reply) => {
        // As curl does, it stops sending once it has been answered.
        body.unpipe(call);
        reply.on('error', reject).resume();
        reply.on('end', () => {
          const { statusCode: status, headers } = reply;
          resolve({ status, instance: headers['x-instance'], isRefusal: status === 503 && 'retry-after' in headers });
          if (!call.writableEnded) call.destroy();
        });
      });
      body.pipe(call);
    });
}
