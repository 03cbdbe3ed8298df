// http-cache-semantics holds the rules of RFC 9111. It takes a header at its word, so what is doubtful is settled here
// first, and always towards asking the service.
import type { Clock } from '@rollcall/core';
import { commaItems } from '@rollcall/core/text';
import type { ReplyHeaders, RequestHeaders } from '@rollcall/wire/messages';
import CachePolicy from 'http-cache-semantics';

/** Without a word from the service, only these are kept for the route's own time. */
const ASSUMED_FRESH = [200, 301];
/** They speak to caches like this one, in terms that it does not read. */
const OTHER_DIALECTS = ['surrogate-control', 'cdn-cache-control'];

export interface Freshness {
  /** Whether it may answer a request with these headers, without asking the service. A stale reply never may. */
  answers(headers: RequestHeaders): boolean;
  ageSecs(): number;
}

export interface Exchange {
  requestHeaders: RequestHeaders;
  status: number;
  headers: ReplyHeaders;
  /** On the monotonic clock. */
  askedAtMs: number;
}

/** Gives a function that works out a reply's freshness, or returns undefined if the reply must not be kept. */
export function freshnessOn(clock: Clock, maxLifeMs: number): (exchange: Exchange) => Freshness | undefined {
  class Policy extends CachePolicy {
    now(): number {
      return clock.monotonicMs();
    }
  }

  return ({ requestHeaders, status, headers, askedAtMs }) => {
    const text = (name: string): string | undefined => headers[name]?.toString();
    const isPersonal = headers['set-cookie'] !== undefined || commaItems(text('vary') ?? '').includes('*');
    if (isPersonal || OTHER_DIALECTS.some((name) => name in headers)) return undefined;

    const directives = directivesOf(text('cache-control'));
    const lifetimes = directives.filter((directive) => /^(max-age|s-maxage)\b/.test(directive));
    const isSilent = lifetimes.length === 0 && headers.expires === undefined;
    const isDoubtful =
      new Set(lifetimes.map((directive) => directive.split('=')[0])).size < lifetimes.length ||
      !lifetimes.every((directive) => /^[\w-]+="?\d+"?$/.test(directive)) ||
      !/^\d+$/.test(text('age') ?? '0') ||
      (lifetimes.length === 0 && /no-cache/i.test(text('pragma') ?? ''));
    if (isDoubtful) directives.push('no-cache');
    else if (isSilent && ASSUMED_FRESH.includes(status)) directives.push(`max-age=${Math.ceil(maxLifeMs / 1000)}`);

    const [nowMs, wallMs] = [clock.monotonicMs(), clock.wallMs()];
    const dateMs = Date.parse(text('date') ?? '') || wallMs;
    const apparentAgeMs = isSilent ? 0 : wallMs - dateMs;
    const ageMs = Math.max(apparentAgeMs, 1000 * (Number(text('age')) || 0) + nowMs - askedAtMs);
    const policy = new Policy(
      requestOf(requestHeaders),
      {
        status,
        headers: {
          'cache-control': directives.join(),
          date: new Date(dateMs).toUTCString(),
          expires: expiryOf(text('expires')),
          age: String(Math.floor(ageMs / 1000)),
        },
      },
      { shared: true, cacheHeuristic: 0, immutableMinTimeToLive: 0 },
    );
    const canBeValidated = headers.etag !== undefined || headers['last-modified'] !== undefined;
    if (!policy.storable() || (policy.stale() && !canBeValidated)) return undefined;
    return {
      answers: (asking) =>
        clock.monotonicMs() - nowMs < maxLifeMs &&
        !policy.stale() &&
        policy.satisfiesWithoutRevalidation(requestOf(asking)),
      ageSecs: () => Math.floor(policy.age()),
    };
  };
}

function requestOf({ authorization, pragma, 'cache-control': control }: RequestHeaders): CachePolicy.HttpRequest {
  return { method: 'GET', headers: { authorization, pragma, 'cache-control': control?.toLowerCase() } };
}

/** Nothing stale is ever served, so those that forbid it are dropped. The library would take them to forbid all use. */
function directivesOf(header = ''): string[] {
  // Text in quotes may hold a comma, and what looks like another directive.
  const unquoted = header.toLowerCase().replace(/"[^"]*"/g, (quoted) => (/^"\d+"$/.test(quoted) ? quoted : 'text'));
  return commaItems(unquoted).filter((directive) => !/^(must|proxy)-revalidate$/.test(directive));
}

/** What is no HTTP date means a time in the past. JavaScript would take `2099` for one. */
function expiryOf(header: string | undefined): string | undefined {
  return header === undefined || /^\w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT$/.test(header) ? header : 'invalid';
}
