import { messageOf, quote } from '@rollcall/core/errors';
import { resolveOptions } from '@rollcall/core/options';
import { Denial, forgedBySite } from '@rollcall/identity';
import { isForged, isNavigation, prefixOf } from '../../request/browsers';
import type { RequestContext } from '../../request/context';
import { pretendToAnswer } from '../../request/filter';
import { asGatewayError } from '../../request/problem';
import { type BuiltGuard, defineGuard, type GuardParts } from '../guard';
import { Browser, dropOwnCookies } from './browser';
import { Endpoints, notSignedIn, PLACEHOLDER, redirectUriOf } from './endpoints';
import { SIGN_IN_OPTIONS, type SignInOptions } from './options';
import { Provider, wholeUrl } from './provider';
import { Revocations } from './revocations';
import { Seal } from './seal';
import { SessionCookies } from './session-cookies';
import { Renewals, Sessions } from './sessions';
import { SPRING_CLIENT, SPRING_CLIENTS, springClientsFrom } from './spring-clients';

export const SIGN_IN_GUARD = defineGuard<SignInOptions>({
  name: 'sign-in',
  options: SIGN_IN_OPTIONS,
  key: 'rollcall.gateway.sign-in',
  springKey: SPRING_CLIENT,
  settings: SPRING_CLIENTS,
  givesToken: true,
  fromSettings: (settings) => ({ clients: springClientsFrom(settings) }),
  isAskedFor: ({ clients = {} }) => Object.keys(clients).length > 0,
  create: signIn,
});

/** Signs browsers in, and keeps their tokens from their pages: the backend-for-frontend pattern. */
function signIn(given: SignInOptions, parts: GuardParts): BuiltGuard {
  const options = resolveOptions('signIn', SIGN_IN_OPTIONS, given);
  const { clients = {}, ca, afterSignOut } = options;
  const { clock, logger, sessionStore } = parts;
  // An edit to the routes during an outage of the provider must not lose its metadata.
  const providers = parts.keep(
    JSON.stringify([clients, ca?.toString()]),
    () => new Map(Object.entries(clients).map(([id, client]) => [id, new Provider(id, client, ca, clock)])),
  );
  if (providers.size === 0) throw new Error(`sign-in needs a client, under ${SPRING_CLIENT}.registration`);
  if (afterSignOut !== undefined && !afterSignOut.startsWith('/') && !wholeUrl(afterSignOut))
    throw new Error('after-sign-out must be a path or an http(s) URL');
  const publicOrigin = publicOriginOf(options.publicUrl, [...providers.values()]);
  const shared = { ...options, ...parts, providers, seal: new Seal(options.sessionKeys) };
  const sessions = new Sessions({
    ...shared,
    ...parts.keep('', () => ({ renewals: new Renewals(), revocations: new Revocations(parts) }), 'work under way'),
    store: sessionStore ?? parts.renewalStore,
    areStored: sessionStore !== undefined,
  });
  const cookies = new SessionCookies({ ...shared, sessions });
  const endpoints = new Endpoints({ ...shared, sessions, cookies });

  const serve = (context: RequestContext): Promise<void> | undefined => {
    dropOwnCookies(context);
    const endpoint = context.response ? undefined : endpoints.find(context);
    if (!endpoint) return undefined;
    return Promise.resolve(endpoint(new Browser(context, publicOrigin))).then(
      (response) => void (context.response = response),
      (error: unknown) => Promise.reject(asGatewayError(error)),
    );
  };
  const rehearse = (context: RequestContext): void => {
    dropOwnCookies(context);
    if (endpoints.find(context)) pretendToAnswer(context);
  };
  const renewCookie = (context: RequestContext): Promise<void> =>
    cookies.bringUpToDate(context).catch((error: unknown) => {
      logger.warn({ reason: messageOf((error as Error).cause ?? error) }, "A session's cookie could not be renewed");
    });
  return {
    filters: [
      { type: 'pre', order: -510, run: serve, rehearse },
      { type: 'post', order: -1200, shouldFilter: (context) => cookies.isOutdated(context), run: renewCookie },
    ],
    identify(context) {
      const browser = new Browser(context, publicOrigin);
      if (browser.read('session') === undefined) return undefined;
      if (isForged(context, browser.origin)) throw forgedBySite();
      return cookies.identify(browser);
    },
    challenge(context) {
      if (!isNavigation(context)) return notSignedIn();
      const returnTo = prefixOf(context) + context.path.text + context.request.query;
      const location = endpoints.signInUrl(new Browser(context, publicOrigin), returnTo);
      return new Denial('SIGN_IN_REQUIRED', 'Sign in first.', {
        status: 302,
        headers: { location, 'cache-control': 'no-store' },
      });
    },
  };
}

/** A redirect URI that is written out in full says where the gateway is, too. */
function publicOriginOf(publicUrl: string | undefined, providers: readonly Provider[]): string | undefined {
  const origins = providers.map((provider) => {
    const url = wholeUrl(redirectUriOf(provider, PLACEHOLDER));
    if (!url || url.search || /[{}]|%7B/.test(url.href))
      throw new Error(
        `the redirect-uri of ${quote(provider.id)} must be an http(s) URL with no query, or start with {baseUrl}`,
      );
    return provider.options.redirectUri.includes('{base') ? undefined : url.origin;
  });
  if (publicUrl === undefined) return new Set(origins).size === 1 ? origins[0] : undefined;
  const url = wholeUrl(publicUrl);
  if (url?.pathname !== '/')
    throw new Error('the public-url must be a scheme and a host, such as https://shop.example.com');
  return url.origin;
}
