import { createHash } from 'node:crypto';
import type { OutgoingHttpHeaders } from 'node:http';
import { pipeline, Readable, Transform } from 'node:stream';
import { commaItems } from '@rollcall/core/internal';
import type { RequestContext } from '../../context';
import type { GatewayResponse } from '../../messages';
import { responseStore } from '../response-store';
import { byNameOnly } from './args';
import type { RouteFilter, StepFactory } from './step';

const DEFAULT_BYTES = 16 * 1024 * 1024;
const DEFAULT_LIFE_MS = 5 * 60_000;
/** Each reply on its way is copied up to this size, so it bounds what many callers at once can cost. */
const MAX_BODY_BYTES = 1024 * 1024;
const FORBIDS_CACHING = /\b(no-cache|no-store|private)\b/i;
/** Callers who differ in one of these never share an entry. */
const KEY_HEADERS = ['authorization', 'cookie', 'accept-encoding', 'host', 'x-forwarded-host', 'x-forwarded-proto'];

/** Undefined for a request that must reach the service. */
function keyOf({ request, incoming, caller, user }: RequestContext, routeId: string): string | undefined {
  const { method, path, query, headers } = request;
  const isPlainGet = method === 'GET' && caller.kind !== 'websocket' && !caller.hasBody && !headers.range;
  if (!isPlainGet || FORBIDS_CACHING.test(headers['cache-control'] ?? '')) return undefined;
  const parts = [routeId, path, query, incoming.url, user?.name, ...KEY_HEADERS.map((name) => headers[name])];
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64');
}

function variantOf({ request }: RequestContext, { vary = '' }: OutgoingHttpHeaders): string {
  return JSON.stringify(commaItems([vary].flat().join().toLowerCase()).map((name) => request.headers[name]));
}

function mayStore({ status, headers }: GatewayResponse): boolean {
  const isForbidden = FORBIDS_CACHING.test(String(headers['cache-control']));
  const isPersonal = headers['set-cookie'] !== undefined || String(headers.vary).includes('*');
  const isStream = String(headers['content-type']).startsWith('text/event-stream');
  return (status === 200 || status === 301) && !isForbidden && !isPersonal && !isStream;
}

/** A copy that tells the caller how long the entry has left. */
function withLife(headers: OutgoingHttpHeaders, leftMs: number): OutgoingHttpHeaders {
  const others = commaItems([headers['cache-control']].flat().join()).filter((item) => !/^max-age=/i.test(item));
  const copy = {
    ...structuredClone(headers),
    'cache-control': [...others, `max-age=${Math.floor(leftMs / 1000)}`].join(', '),
  };
  delete copy.expires;
  delete copy.pragma;
  return copy;
}

/** Passes a body on, and hands over a copy if it ends whole and within the limit. */
function copying(body: Readable, keep: (copy: Buffer) => void): Readable {
  let chunks: Buffer[] | undefined = [];
  let size = 0;
  const copier = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      size += chunk.length;
      if (size > MAX_BODY_BYTES) chunks = undefined;
      chunks?.push(chunk);
      done(null, chunk);
    },
    flush(done) {
      if (chunks) keep(Buffer.concat(chunks));
      done();
    },
  });
  // Whoever sends the body hears of a failure from the copier.
  return pipeline(body, copier, () => undefined);
}

export const LOCAL_RESPONSE_CACHE: StepFactory<RouteFilter> = {
  // `store` is ours: the routes that name one share it, and its size.
  fields: ['timeToLive', 'size'],
  aliases: byNameOnly('store'),
  create(args, { routeId, stores, clock }) {
    const lifeMs = args.number('timeToLive', { type: 'duration' }) ?? DEFAULT_LIFE_MS;
    const size = args.number('size', { type: 'size', max: Number.MAX_SAFE_INTEGER }) ?? DEFAULT_BYTES;
    const name = args.optional('store');
    const store = (name === undefined ? undefined : stores.get(name)) ?? responseStore(size);
    if (name !== undefined) stores.set(name, store);
    const misses = new WeakMap<RequestContext, string>();
    return {
      isLast: true,
      before(context) {
        const [key, nowMs] = [keyOf(context, routeId), clock.monotonicMs()];
        if (key === undefined) return;
        const found = store.get(key);
        if (found && nowMs < found.untilMs && found.variant === variantOf(context, found.headers))
          context.response = {
            status: found.status,
            headers: withLife(found.headers, found.untilMs - nowMs),
            body: found.body,
          };
        else misses.set(context, key);
      },
      after(context) {
        const { response, routing } = context;
        const key = misses.get(context);
        if (key === undefined || !response || routing.fault !== undefined || !mayStore(response)) return;
        const { status, headers, body = '' } = response;
        const entry = { status, headers, variant: variantOf(context, headers), untilMs: clock.monotonicMs() + lifeMs };
        const keep = (copy: Buffer): void => {
          store.set(key, { ...entry, body: copy });
        };
        response.headers = withLife(headers, lifeMs);
        if (body instanceof Readable) response.body = copying(body, keep);
        else keep(Buffer.from(body));
      },
    };
  },
};
