import { pipeline, Readable, Transform } from 'node:stream';
import { askedVersion } from '@rollcall/core/model';
import { suggestsSecret } from '@rollcall/core/text';
import type { ReplyHeaders, RequestHeaders } from '@rollcall/wire/messages';
import fresh from 'fresh';
import { freshnessOn } from '../../cache/freshness';
import { placesOf } from '../../cache/places';
import { digestOf, type StoredResponse } from '../../cache/response-store';
import type { RequestContext } from '../../request/context';
import type { GatewayResponse } from '../../request/messages';
import { byNameOnly } from '../args';
import type { RouteFilter, StepFactory } from '../step';

const DEFAULT_BYTES = 16 * 1024 * 1024;
const DEFAULT_LIFE_MS = 5 * 60_000;
/** Each reply on its way is copied up to this size, so it bounds what many callers at once can cost. */
const MAX_BODY_BYTES = 1024 * 1024;
/** Callers who differ in one of these, or in anything that looks like a credential, never share an entry. */
const KEY_HEADERS = ['accept-encoding', 'host', 'x-forwarded-host', 'x-forwarded-proto'];
/** Only the service can answer a request with one of these. */
const PASSING_HEADERS = ['range', 'if-match', 'if-unmodified-since'];
/** They describe the stored bytes, which a 304 does not change. */
const BODY_HEADERS = ['content-length', 'content-encoding', 'content-range', 'content-md5', 'etag'];

/** A request that the cache could not answer. */
interface Miss {
  key: string;
  requestHeaders: RequestHeaders;
  places: string[];
  writeCount: number;
  askedAtMs: number;
  /** The service is being asked whether this still holds. */
  validating: StoredResponse | undefined;
}

/** Undefined for a request that must reach the service. */
function keyOf({ request, incoming, caller, user }: RequestContext, routeId: string): string | undefined {
  const { method, path, query, headers } = request;
  const isPlainGet = method === 'GET' && caller.kind !== 'websocket' && !caller.hasBody;
  if (!isPlainGet || PASSING_HEADERS.some((name) => headers[name] !== undefined)) return undefined;
  // RFC 9111 would allow a stored reply here, but Spring's callers use this to get past the cache.
  if (/\bno-store\b/i.test(headers['cache-control'] ?? '')) return undefined;
  const credentials = Object.entries(headers).filter(([name]) => suggestsSecret(name));
  const variant = [askedVersion(headers), ...KEY_HEADERS.map((name) => headers[name])];
  return digestOf([routeId, path, query, incoming.url, user, credentials, ...variant]);
}

function answerFrom({ status, headers, body, freshness }: StoredResponse, asking: RequestHeaders): GatewayResponse {
  const aged = { ...structuredClone(headers), age: String(freshness.ageSecs()) };
  return status === 200 && fresh(asking, headers) ? { status: 304, headers: aged } : { status, headers: aged, body };
}

/** Makes the request conditional on the stored reply, unless the caller has a condition of its own. */
function askIfChanged(headers: RequestHeaders, { headers: stored }: StoredResponse): boolean {
  const [tag, date] = [stored.etag, stored['last-modified']];
  if ((headers['if-none-match'] ?? headers['if-modified-since']) !== undefined) return false;
  if (typeof tag === 'string') headers['if-none-match'] = tag;
  if (typeof date === 'string') headers['if-modified-since'] = date;
  return typeof tag === 'string' || typeof date === 'string';
}

function renewed({ status, headers, body }: StoredResponse, news: ReplyHeaders): GatewayResponse {
  const kept = Object.entries(structuredClone(headers)).filter(([name]) => name !== 'age' && name !== 'date');
  const changed = Object.entries(news).filter(([name]) => !BODY_HEADERS.includes(name));
  return { status, headers: Object.fromEntries([...kept, ...changed]), body };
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
  create(args, { routeId, caches }) {
    const { clock, writes } = caches;
    const freshnessOf = freshnessOn(clock, args.number('timeToLive', { type: 'duration' }) ?? DEFAULT_LIFE_MS);
    const size = args.number('size', { type: 'size', max: Number.MAX_SAFE_INTEGER }) ?? DEFAULT_BYTES;
    const store = caches.storeOf(size, args.optional('store'));
    const misses = new WeakMap<RequestContext, Miss>();
    return {
      isLast: true,
      before(context) {
        const key = keyOf(context, routeId);
        if (key === undefined) return;
        const { headers } = context.request;
        const found = store.get(key, headers);
        if (found?.freshness.answers(headers)) {
          context.response = answerFrom(found, headers);
          context.forwarded = { origin: found.origin, isPersonal: false, upload: undefined, openTunnel: undefined };
          return;
        }
        const asked = { requestHeaders: { ...headers }, writeCount: writes.count, askedAtMs: clock.monotonicMs() };
        const validating = found && askIfChanged(headers, found) ? found : undefined;
        misses.set(context, { ...asked, key, places: placesOf(context), validating });
      },
      after(context) {
        const miss = misses.get(context);
        if (!miss || !context.response) return;
        const { key, requestHeaders, places, writeCount, askedAtMs, validating } = miss;
        if (validating && context.response.status === 304)
          context.response = renewed(validating, context.response.headers);
        const { response, routing, forwarded } = context;
        if (routing.fault !== undefined || forwarded?.isPersonal || response.status === 304) return;

        store.delete(key, requestHeaders);
        const { status, body = '' } = response;
        const isStream = String(response.headers['content-type']).startsWith('text/event-stream');
        const freshness = !isStream && freshnessOf({ requestHeaders, status, headers: response.headers, askedAtMs });
        if (!freshness) return;
        const headers = structuredClone(response.headers);
        const entry = { status, headers, freshness, origin: forwarded?.origin, places, writeCount };
        const keep = (copy: Buffer): void => {
          if (copy.length <= MAX_BODY_BYTES) store.set(key, requestHeaders, { ...entry, body: copy });
        };
        if (body instanceof Readable) response.body = copying(body, keep);
        else keep(Buffer.from(body));
      },
    };
  },
};
