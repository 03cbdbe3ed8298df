import { ReplayableBody } from '@rollcall/wire/messages';
import type { FetchRequest } from './fetch-request';

const STATUSES = [301, 302, 303, 307, 308];
const BODY_HEADERS = ['content-type', 'content-length', 'content-encoding', 'content-language', 'content-location'];
const ORIGIN_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'host'];

/** By the Fetch standard: the request that comes next, the reason why there can be none, or undefined for an answer. */
export function redirectOf(request: FetchRequest, { status, headers }: Response): FetchRequest | TypeError | undefined {
  const { url: from, method, body, redirect } = request;
  const location = headers.get('location');
  if (redirect === 'manual' || !STATUSES.includes(status)) return undefined;
  if (redirect === 'error') return new TypeError('fetch failed: the reply is a redirect');
  if (location === null) return undefined;
  const url = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) return new TypeError('fetch failed: a redirect has no HTTP URL');
  if (status !== 303 && body instanceof ReplayableBody)
    return new TypeError('fetch failed: a stream cannot follow a redirect');

  const becomesGet = status === 303 ? method !== 'HEAD' : status < 303 && method === 'POST';
  const kept = new Headers(request.headers);
  for (const name of [...(becomesGet ? BODY_HEADERS : []), ...(url.origin === from.origin ? [] : ORIGIN_HEADERS)])
    kept.delete(name);
  url.hash = '';
  return { ...request, url, headers: kept, ...(becomesGet && { method: 'GET', body: undefined }) };
}
