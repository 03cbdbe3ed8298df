import type { TLSSocket } from 'node:tls';
import type { Filter } from '../filter';
import { endToEnd } from '../hop-by-hop';
import { lenientSegments } from '../path-segments';
import { GatewayError } from '../problem';

/** Runs before users' filters, so that what they add cannot be removed by a caller's `Connection` header. */
export const sanitizeRequest: Filter = {
  name: 'sanitize-request',
  type: 'pre',
  order: -1000,
  run({ request, incoming }) {
    if (!request.path.startsWith('/')) throw new GatewayError(400, 'The request target must be a path.');
    if (lenientSegments(request.path).includes('..')) throw new GatewayError(400, 'The path has a ".." segment.');

    // A caller can write anything in the forwarding headers, so they are rebuilt from the connection.
    // Node.js has already answered Expect, and Host becomes the upstream's.
    const kept = Object.entries(endToEnd(request.headers)).filter(
      ([name]) => !/^(x-forwarded-.*|forwarded|expect|host)$/.test(name),
    );
    const { remoteAddress, encrypted } = incoming.socket as Partial<TLSSocket>;
    const { host } = incoming.headers;
    request.headers = {
      ...Object.fromEntries(kept),
      'x-forwarded-for': remoteAddress?.replace(/^::ffff:(?=\d+\.)/, ''),
      'x-forwarded-proto': encrypted ? 'https' : 'http',
      'x-forwarded-host': host,
      'x-forwarded-port': /:(\d+)$/.exec(host ?? '')?.[1] ?? (encrypted ? '443' : '80'),
    };
  },
};
