import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { RollcallError } from './errors';

/** At a config server, a grant with an app reads only that app's settings and the shared ones. */
interface AppLimit {
  /** The profiles under which a file such as `orders-eu.yml` is that app's, besides the usual ones such as `prod`. */
  readonly profiles?: readonly string[];
}

/** At a registry, every role may read. `write` may also change one app, `peer` may replicate, and `admin` may do anything. */
type Rights =
  | { readonly role: 'peer' | 'admin' }
  | ({ readonly role: 'read'; readonly app?: string } & AppLimit)
  | ({ readonly role: 'write'; readonly app: string } & AppLimit);

export type Grant = Rights & {
  /** Who is asking: the user's name, or a token's, or else its role and app. It is no secret, and is absent if access is open. */
  readonly name?: string;
};

export type TokenOptions = Rights & {
  readonly token: string;
  /** Who holds it. The dashboard, the timeline and the log show this beside each order that it gives. */
  readonly name?: string;
  /** For a `write` token: the VIPs, besides its app's name, that no other app's token may claim. */
  readonly vips?: readonly string[];
};

export interface AccessOptions {
  /** Basic credentials. This user is an admin. */
  readonly user?: { readonly name: string; readonly password: string };
  /** Bearer tokens. Each is also the password of the Basic user `token`, for browsers and Java clients. */
  readonly tokens?: readonly TokenOptions[];
}

const ADMIN: Grant = { role: 'admin' };

/** Tells who is asking. With no user and no token, everyone is an admin. */
export class AccessControl {
  #known: { digest: Buffer; grant: Grant }[] = [];
  #reservations: { app: string; names: string[] }[] = [];

  constructor(options: AccessOptions = {}) {
    this.replace(options);
  }

  /** Puts other credentials in force, from the next request on. If they are refused, the old ones stay. */
  replace({ user, tokens = [] }: AccessOptions): void {
    if (user && !user.password) throw new RollcallError('INVALID_OPTION', 'The password must not be empty.');
    if (new Set(tokens.map(({ token }) => token)).size < tokens.length)
      throw new RollcallError('INVALID_OPTION', 'Two access tokens are the same; give each its own value.');
    if (!tokens.every(({ token }) => /^[!-~]+$/.test(token)))
      throw new RollcallError('INVALID_OPTION', 'An access token must be printable ASCII with no spaces.');

    this.#known = [];
    this.#reservations = [];
    if (user) {
      const pair = `${user.name}:${user.password}`;
      const grant = { ...ADMIN, name: user.name };
      this.#admit('basic', Buffer.from(pair), grant);
      // Spring's clients send Basic credentials in Latin-1.
      const latin1 = Buffer.from(pair, 'latin1');
      if (latin1.toString('latin1') === pair) this.#admit('basic', latin1, grant);
    }
    for (const options of tokens) {
      const grant = grantOf(options);
      if (grant.role === 'write') {
        const names = [grant.app, ...(options.vips ?? []).map((vip) => vip.toUpperCase())];
        this.#reservations.push({ app: grant.app, names });
      }
      this.#admit('bearer', Buffer.from(options.token), grant);
      this.#admit('basic', Buffer.from(`token:${options.token}`), grant);
    }
  }

  /** The apps that tokens name, in upper case. */
  get apps(): string[] {
    return [...new Set(this.#known.flatMap(({ grant }) => ('app' in grant ? (grant.app ?? []) : [])))];
  }

  get isOpen(): boolean {
    return this.#known.length === 0;
  }

  /** The apps whose `write` tokens reserve a name, in any case: as their own, or as a VIP. */
  appsReserving(name: string): string[] {
    const wanted = name.toUpperCase();
    return this.#reservations.flatMap(({ app, names }) => (names.includes(wanted) ? app : []));
  }

  /** The caller's grant. If there is none, this has answered 401. */
  authenticate(request: IncomingMessage, response: ServerResponse): Grant | undefined {
    const { authorization } = request.headers;
    const grant = this.grantFor(authorization);
    if (grant) return grant;
    const problem = authorization === undefined ? 'Credentials are missing' : 'The credentials are not accepted';
    const text = `${problem}: send a Basic user and password, or a Bearer token.`;
    // A Basic challenge to a page's script makes the browser hold the reply back and prompt, at every poll.
    const isScript = request.headers['x-requested-with'] === 'XMLHttpRequest';
    response.writeHead(401, {
      'www-authenticate': isScript ? 'Bearer realm="Rollcall"' : 'Basic realm="Rollcall", charset="UTF-8"',
      'content-type': 'text/plain; charset=utf-8',
      'content-length': text.length,
      'x-content-type-options': 'nosniff',
    });
    response.end(text);
    return undefined;
  }

  /** The grant that an `Authorization` header earns, if any. */
  grantFor(authorization = ''): Grant | undefined {
    if (this.isOpen) return ADMIN;
    const [name = '', secret = ''] = authorization.split(/ +/);
    const scheme = name.toLowerCase();
    const digest = digestOf(scheme, Buffer.from(secret, scheme === 'basic' ? 'base64' : 'latin1'));
    // Digests of one length, and no early exit: the time taken says nothing of any secret.
    let found: Grant | undefined;
    for (const known of this.#known) if (timingSafeEqual(digest, known.digest)) found = known.grant;
    return found;
  }

  #admit(scheme: string, secret: Buffer, grant: Grant): void {
    this.#known.push({ digest: digestOf(scheme, secret), grant });
  }
}

function grantOf(options: TokenOptions): Grant {
  if (!('app' in options) || options.app === undefined)
    return { role: options.role, name: options.name ?? `${options.role} token` } as Grant;
  const { role, app, profiles } = options;
  return {
    role,
    app: app.toUpperCase(),
    name: options.name ?? `${role} token for ${app.toUpperCase()}`,
    ...(profiles && { profiles }),
  };
}

function digestOf(scheme: string, secret: Buffer): Buffer {
  return createHash('sha256').update(`${scheme} `).update(secret).digest();
}
