import { RollcallError } from '../errors';
import { unescaped } from '../text/text';
import { withoutBrackets } from './address';

/** A URL, a list, or lists by zone. Text may hold several URLs with commas between. */
export type RegistryUrls = string | readonly string[] | Readonly<Record<string, string | readonly string[]>>;

/** One registry node. Only `authorization` holds a secret. */
export interface Endpoint {
  /** As written, without credentials and the final slash. */
  readonly baseUrl: string;
  /** Where Eureka's API starts, with no final slash. */
  readonly eurekaUrl: string;
  /** Where Rollcall's own API would be. */
  readonly rootUrl: string;
  readonly host: string;
  readonly zone?: string;
  readonly authorization?: string;
}

/** Takes a URL with or without `/eureka`, the final slash and the scheme. */
export function parseEndpoint(text: string, zone?: string): Endpoint {
  // Passwords come unescaped, with @ : and / in them, so the credentials run to the last @.
  const [, scheme = 'http', userInfo, rest = ''] = /^(?:([a-z]+):\/\/)?(?:(.*)@)?(.*)$/is.exec(text.trim()) ?? [];
  const bare = `${scheme}://${rest}`;
  const url = /^https?$/i.test(scheme) && !rest.startsWith('/') && URL.canParse(bare) ? new URL(bare) : undefined;
  if (!url || url.search || url.hash) {
    // It is not repeated: what failed to parse may be part of a password.
    throw new RollcallError(
      'INVALID_OPTION',
      'A registry URL is not valid; write it like http://localhost:8761/eureka/.',
    );
  }
  const path = url.pathname.replace(/\/+$/, '');
  const root = path.replace(/(\/eureka)?(\/v2)?$/, '');
  const [user = '', ...password] = userInfo?.split(':') ?? [];
  return {
    baseUrl: url.origin + path,
    eurekaUrl: url.origin + (root === path ? `${path}/eureka` : path),
    rootUrl: url.origin + root,
    host: withoutBrackets(url.hostname),
    zone,
    authorization:
      userInfo === undefined ? undefined : basicAuthorization(unescaped(user), unescaped(password.join(':'))),
  };
}

export function parseEndpoints(registry: RegistryUrls): Endpoint[] {
  const parse = (urls: string | readonly string[], zone?: string): Endpoint[] =>
    splitUrls(urls).map((url) => parseEndpoint(url, zone));
  const endpoints =
    typeof registry === 'string' || Array.isArray(registry)
      ? parse(registry)
      : Object.entries(registry as Record<string, string>).flatMap(([zone, urls]) => parse(urls, zone));
  if (endpoints.length === 0) throw new RollcallError('INVALID_OPTION', 'Give at least one registry URL.');
  return endpoints;
}

/** A comma parts two URLs only before a scheme, as a password may hold one too. */
export function splitUrls(urls: string | readonly string[]): string[] {
  return [urls].flat().flatMap((list) => list.split(/,\s*(?=https?:\/\/)/));
}

export function basicAuthorization(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

export function bearerAuthorization(token: string): string {
  if (/^[!-~]+$/.test(token)) return `Bearer ${token}`;
  throw new RollcallError('INVALID_OPTION', 'The registry token must be printable ASCII with no spaces.');
}

/** For a URL that is shown to people, also within a longer text. */
export function withoutCredentials(url: string): string {
  return url.replace(/(?<=\/\/)[^/]*@/, '');
}
