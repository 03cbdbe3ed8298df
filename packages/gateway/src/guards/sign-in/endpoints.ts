// The paths that the gateway answers itself for signing in and out. The first two are Spring Security's.
import type { Clock, Logger } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { Denial, forgedBySite } from '@rollcall/identity';
import { CODE_HEADER } from '@rollcall/wire/messages';
import { isForged, prefixOf, wantsPage } from '../../request/browsers';
import type { RequestContext } from '../../request/context';
import type { GatewayResponse } from '../../request/messages';
import { refusal } from '../../request/problem';
import type { Browser } from './browser';
import { json, link, page, redirect } from './pages';
import { type Attempt, type Provider, Refused } from './provider';
import type { Seal } from './seal';
import type { SessionCookies } from './session-cookies';
import type { Sessions } from './sessions';

/** Stands for the gateway's URL where no request says what that is. */
export const PLACEHOLDER = 'http://gateway';
const START = '/oauth2/authorization';
const SIGN_OUT = '/logout';
const USER = '/oauth2/user';
const ATTEMPT_MS = 30 * 60_000;
/** Each tab that is away at the provider has a cookie. */
const MAX_ATTEMPTS = 4;
const LOCAL_PATH = /^\/(?![/\\])[!-~]{0,1500}$/;

interface Pending extends Attempt {
  readonly client: string;
  readonly returnTo: string;
  readonly untilMs: number;
}

interface EndpointsOptions {
  readonly providers: ReadonlyMap<string, Provider>;
  readonly sessions: Sessions;
  readonly cookies: SessionCookies;
  readonly seal: Seal;
  readonly afterSignOut: string | undefined;
  readonly clock: Clock;
  readonly logger: Logger;
}

type Endpoint = (browser: Browser) => GatewayResponse | Promise<GatewayResponse>;

export class Endpoints {
  readonly #byPath = new Map<string, Endpoint>();
  readonly #callbackPaths: Set<string>;

  constructor(private readonly options: EndpointsOptions) {
    const providers = [...options.providers.values()];
    this.#byPath
      .set(START, this.#choose.bind(this))
      .set(SIGN_OUT, this.#signOut.bind(this))
      .set(USER, this.#user.bind(this));
    for (const provider of providers) this.#byPath.set(`${START}/${provider.id}`, this.#begin.bind(this, provider));
    this.#callbackPaths = new Set(providers.map(callbackPathOf));
    if (this.#callbackPaths.size < providers.length)
      throw new Error('each sign-in client needs a redirect-uri of its own; put {registrationId} in it');
  }

  /** Undefined for a request that is not for one of them. */
  find(context: RequestContext): Endpoint | undefined {
    const { path, query } = context.request;
    const isBack = this.#callbackPaths.has(path) || this.#callbackPaths.has(prefixOf(context) + path);
    return isBack && /[?&]state=/.test(query) ? this.#complete.bind(this) : this.#byPath.get(path);
  }

  /** Where a browser goes to sign in, and from there to that path. */
  signInUrl({ baseUrl }: Browser, returnTo: string, client?: string): string {
    const [only, other] = this.options.providers.keys();
    const id = client ?? (other === undefined ? only : undefined);
    return `${baseUrl}${START}${id ? `/${id}` : ''}?return_to=${encodeURIComponent(returnTo)}`;
  }

  #choose(browser: Browser): GatewayResponse {
    const providers = [...this.options.providers.values()];
    if (providers.length === 1) return redirect(this.signInUrl(browser, returnToOf(browser)));
    const links = providers.map(({ id, options }) =>
      link(this.signInUrl(browser, returnToOf(browser), id), options.name ?? id),
    );
    return page(200, 'Sign in', links.join(''));
  }

  async #begin(provider: Provider, browser: Browser): Promise<GatewayResponse> {
    const { seal, clock } = this.options;
    const returnTo = returnToOf(browser);
    try {
      const { url, attempt } = await provider.begin(redirectUriOf(provider, browser.baseUrl));
      const pending: Pending = { ...attempt, client: provider.id, returnTo, untilMs: clock.wallMs() + ATTEMPT_MS };
      for (const name of browser.names('login-').slice(0, 1 - MAX_ATTEMPTS)) browser.remove(name);
      browser.write(cookieFor(attempt.state), seal.close('login', pending), ATTEMPT_MS / 1000);
      return redirect(url);
    } catch (error) {
      return this.#failed(browser, returnTo, error);
    }
  }

  async #complete(browser: Browser): Promise<GatewayResponse> {
    const { providers, cookies, seal, clock } = this.options;
    const { query } = browser.context.request;
    const name = cookieFor(new URLSearchParams(query).get('state') ?? '');
    const pending = seal.open<Pending>('login', browser.read(name))?.value;
    const returnTo = pending?.returnTo ?? homeOf(browser);
    browser.remove(name);
    try {
      const provider = pending && clock.wallMs() < pending.untilMs ? providers.get(pending.client) : undefined;
      if (pending && provider) await this.#startSession(browser, provider, pending);
      // The back button leads here with an attempt that is over.
      else if (!(await cookies.identify(browser))) throw new Refused('This browser has no such sign-in under way.');
      return redirect(browser.origin + returnTo);
    } catch (error) {
      return this.#failed(browser, returnTo, error);
    }
  }

  async #startSession(browser: Browser, provider: Provider, attempt: Attempt): Promise<void> {
    const { sessions, cookies } = this.options;
    const { path, query } = browser.context.request;
    // Otherwise one provider could send the browser on to another, and be handed that one's code (RFC 9700, 4.4).
    if (![path, prefixOf(browser.context) + path].includes(callbackPathOf(provider)))
      throw new Refused('The browser has come back from another provider than it went to.');
    const grant = await provider.complete(attempt, query);
    const earlier = await cookies.peek(browser);
    if (earlier) await sessions.end(earlier);
    cookies.write(browser, await sessions.start(provider.id, grant));
  }

  /** A page, as sending the browser round again could go on for ever. */
  #failed(browser: Browser, returnTo: string, error: unknown): GatewayResponse {
    const code =
      error instanceof Refused ? 'SIGN_IN_REFUSED' : error instanceof Denial ? error.code : 'SIGN_IN_UNAVAILABLE';
    const cause = messageOf(error instanceof Denial ? (error.cause ?? error) : error);
    const { status } = (browser.context.error = refusal(code, 'The sign-in failed.', { cause }));
    browser.context.responseHeaders[CODE_HEADER] = code;
    if (status !== 401) this.options.logger.warn({ reason: cause }, 'A sign-in failed');
    return page(
      status,
      status === 401 ? 'You are not signed in' : 'Signing in is not possible now',
      link(this.signInUrl(browser, returnTo), 'Try again'),
    );
  }

  async #user(browser: Browser): Promise<GatewayResponse> {
    const user = (await this.options.cookies.identify(browser))?.user;
    if (!user) throw notSignedIn();
    browser.context.user = user;
    return json(user);
  }

  async #signOut(browser: Browser): Promise<GatewayResponse> {
    const { providers, sessions, cookies, afterSignOut, logger } = this.options;
    // A link or an image must not sign anybody out.
    if (browser.context.request.method !== 'POST')
      return page(200, 'Sign out?', '<form method="post"><button>Sign out</button></form>');
    if (isForged(browser.context, browser.origin)) throw forgedBySite();
    const held = await cookies.peek(browser);
    const session = held && (await sessions.end(held));
    cookies.remove(browser);

    const isForPage = wantsPage(browser.context);
    const after = afterSignOut?.startsWith('/') ? browser.baseUrl + afterSignOut : afterSignOut;
    const provider = session && providers.get(session.client);
    const warn = (error: unknown): undefined => {
      logger.warn({ reason: messageOf(error) }, "The provider's page for signing out could not be found");
    };
    if (session) await sessions.revoke(session);
    // A script could read the ID token in the URL, so it gets one without.
    const url = (await provider?.signOutUrl(isForPage ? session?.idToken : undefined, after).catch(warn)) ?? after;
    if (!isForPage) return json({ signOutUrl: url ?? null });
    return url
      ? redirect(url)
      : page(200, 'You are signed out', link(this.signInUrl(browser, homeOf(browser)), 'Sign in'));
  }
}

export function notSignedIn(): Denial {
  return new Denial('SIGN_IN_REQUIRED', 'Sign in first.', {
    headers: { 'www-authenticate': 'Session', 'cache-control': 'no-store' },
  });
}

/** Fills in Spring's variables. */
export function redirectUriOf({ id, options }: Provider, baseUrl: string): string {
  const { protocol, hostname, port, pathname } = new URL(baseUrl);
  const values: Partial<Record<string, string>> = {
    baseUrl,
    registrationId: id,
    action: 'login',
    baseScheme: protocol.slice(0, -1),
    baseHost: hostname,
    basePort: port && `:${port}`,
    basePath: pathname.replace(/\/$/, ''),
  };
  return options.redirectUri.replace(/\{(\w+)\}/g, (whole, name: string) => values[name] ?? whole);
}

function callbackPathOf(provider: Provider): string {
  return new URL(redirectUriOf(provider, PLACEHOLDER)).pathname;
}

function cookieFor(state: string): string {
  return `login-${state.replace(/\W/g, '').slice(0, 12)}`;
}

function homeOf({ context }: Browser): string {
  return `${prefixOf(context)}/`;
}

/** Always a path, which is put behind the gateway's own origin. */
function returnToOf(browser: Browser): string {
  const asked = new URLSearchParams(browser.context.request.query).get('return_to') ?? '';
  return LOCAL_PATH.test(asked) && !asked.includes(START) ? asked : homeOf(browser);
}
