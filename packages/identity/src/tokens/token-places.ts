import type { IncomingHttpHeaders } from 'node:http';
import { unescape } from 'node:querystring';
import { quote } from '@rollcall/core/errors';
import { commaItems } from '@rollcall/core/text';
import { parseCookie } from 'cookie';
import { Denial } from '../denial';

const PLACE = /^(?:header|subprotocol|(header|cookie|query|subprotocol):([\w.~-]+))$/;
const PROTOCOLS = 'sec-websocket-protocol';
/** RFC 6750's alphabet. Nothing else can be put in a header as it is. */
const TOKEN = /^[\w.~+/=|:-]+$/;

/** A request, as far as it can hold a token. */
export interface TokenCarrier {
  readonly headers: IncomingHttpHeaders;
  /** Empty, or with its question mark. */
  query: string;
}

export interface FoundToken {
  readonly token: string;
  /** It is already in `Authorization`, as services expect it. */
  readonly isInPlace?: boolean;
  /** A browser sends a cookie unasked. */
  readonly isAmbient?: boolean;
  /** What a WebSocket's acceptance must name if its service names no subprotocol, as the browser has offered one. */
  readonly subprotocol?: string;
}

type Finder = (request: TokenCarrier) => FoundToken | undefined;

export function askForToken(): Denial {
  return new Denial('TOKEN_MISSING', 'Send a valid bearer token.', { headers: { 'www-authenticate': 'Bearer' } });
}

function invalidToken(cause: unknown, isAmbient?: boolean): Denial {
  const headers = { 'www-authenticate': 'Bearer error="invalid_token"' };
  return new Denial('TOKEN_INVALID', 'Send a valid bearer token.', { cause, headers, isAmbient });
}

/** Where a bearer token may come. */
export class TokenPlaces {
  readonly #finders: Finder[];

  /** Each is `header`, `header:<name>`, `cookie:<name>`, `query:<name>`, `subprotocol` or `subprotocol:<name>`. */
  constructor(places: readonly string[]) {
    if (places.length === 0) throw new Error('a token needs a place to come from');
    this.#finders = places.map(finderFor);
  }

  /** The first that is there. One in a URL or a subprotocol is taken out of the request, as those end up in logs. */
  take(request: TokenCarrier): FoundToken | undefined {
    let first: FoundToken | undefined;
    for (const find of this.#finders) {
      const found = find(request);
      first ??= found;
    }
    return first;
  }

  /** Gives what `check` does, and leaves the token where services look for it. Any error but a `Denial` means a bad token. */
  static async checked<Result>(
    request: TokenCarrier,
    found: FoundToken,
    check: () => Promise<Result>,
  ): Promise<Result> {
    try {
      if (!TOKEN.test(found.token)) throw new Error('The token is not well-formed.');
      const result = await check();
      request.headers.authorization = `Bearer ${found.token}`;
      return result;
    } catch (error) {
      throw error instanceof Denial ? error : invalidToken(error, found.isAmbient);
    }
  }
}

function finderFor(place: string): Finder {
  const [whole, kind = place, name] = PLACE.exec(place) ?? [];
  if (!whole)
    throw new Error(
      `a token cannot come from ${quote(place)}; write header, header:<name>, cookie:<name>, query:<name> or subprotocol`,
    );
  if (kind === 'subprotocol') return inSubprotocol.bind(undefined, name ?? 'bearer');
  if (name === undefined || place.toLowerCase() === 'header:authorization') return inAuthorization;
  if (kind === 'header') return inHeader.bind(undefined, name.toLowerCase());
  return (kind === 'cookie' ? inCookie : inQuery).bind(undefined, name);
}

function inAuthorization({ headers: { authorization = '' } }: TokenCarrier): FoundToken | undefined {
  const scheme = /^Bearer *(?!$)/i.exec(authorization)?.[0];
  return scheme === undefined
    ? undefined
    : { token: authorization.slice(scheme.length), isInPlace: scheme === 'Bearer ' };
}

function inHeader(name: string, { headers }: TokenCarrier): FoundToken | undefined {
  return headers[name] ? { token: String(headers[name]).replace(/^Bearer +/i, '') } : undefined;
}

function inCookie(name: string, { headers }: TokenCarrier): FoundToken | undefined {
  const token = parseCookie(headers.cookie ?? '')[name];
  return token ? { token, isAmbient: true } : undefined;
}

function inQuery(name: string, request: TokenCarrier): FoundToken | undefined {
  const pairs = request.query.slice(1).split('&');
  const isToken = (pair: string): boolean => pair.startsWith(`${name}=`);
  const found = pairs.find(isToken);
  if (found === undefined) return undefined;
  const others = pairs.filter((pair) => !isToken(pair));
  request.query = others.length > 0 ? `?${others.join('&')}` : '';
  return { token: unescape(found.slice(name.length + 1)) };
}

/** A page writes `new WebSocket(url, ['bearer', token])`. */
function inSubprotocol(name: string, { headers }: TokenCarrier): FoundToken | undefined {
  const offered = commaItems(headers[PROTOCOLS] ?? '');
  const index = offered.indexOf(name);
  const token = index < 0 ? undefined : offered.splice(index, 2)[1];
  if (token === undefined) return undefined;
  if (offered.length > 0) headers[PROTOCOLS] = offered.join(', ');
  else Reflect.deleteProperty(headers, PROTOCOLS);
  return { token, subprotocol: name };
}
