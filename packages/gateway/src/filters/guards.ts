import { createHash, timingSafeEqual } from 'node:crypto';
import { AccessControl } from '@rollcall/core';
import type { RequestContext, User } from '../context';
import type { Filter } from '../filter';
import { compileScope, type PathScope } from '../paths/path-scope';
import type { RequestPath } from '../paths/request-path';
import { GatewayError } from '../problem';

export interface ApiKeyOptions extends PathScope {
  /** Default `x-api-key`. It is not passed on. */
  header?: string;
  /** Each key, with the user that it stands for. */
  keys: readonly { key: string; user: string }[];
}

export interface BasicAuthOptions extends PathScope {
  /** The one user that is let in. */
  name: string;
  /** That user's password, in plain text. */
  password: string;
}

export interface Guard extends Filter {
  /** For a request that a route forwards to another path. */
  check(context: RequestContext, path: RequestPath): Promise<void>;
}

/** A filter that lets a request in its scope go on only once `identify` has said who sent it. */
export function guard(
  name: string,
  scope: PathScope,
  identify: (context: RequestContext) => User | Promise<User>,
): Guard {
  const covers = compileScope(scope);
  const admitted = new WeakSet<RequestContext>();
  const run = async (context: RequestContext): Promise<void> => {
    context.user = await identify(context);
    admitted.add(context);
  };
  return {
    name,
    type: 'pre',
    order: -500,
    shouldFilter: ({ path, response }) => !response && covers(path),
    run,
    async check(context, path) {
      if (!admitted.has(context) && covers(path)) await run(context);
    },
  };
}

export function apiKey(options: ApiKeyOptions): Guard {
  const header = (options.header ?? 'x-api-key').toLowerCase();
  const digestOf = (key: string): Buffer => createHash('sha256').update(key).digest();
  if (options.keys.some(({ key }) => !key)) throw new Error('an API key must not be empty');
  const known = options.keys.map(({ key, user }) => ({ digest: digestOf(key), user }));
  return guard('api-key', options, ({ request }) => {
    const digest = digestOf(String(request.headers[header] ?? ''));
    // No early exit, so that the time taken says nothing of any key.
    const [found] = known.filter((each) => timingSafeEqual(each.digest, digest));
    if (!found)
      throw new GatewayError(401, `Send a valid key in the ${header} header.`, {
        headers: { 'www-authenticate': 'ApiKey' },
      });
    Reflect.deleteProperty(request.headers, header);
    return { name: found.user };
  });
}

export function basicAuth({ name, password, ...scope }: BasicAuthOptions): Guard {
  const access = new AccessControl({ user: { name, password } });
  return guard('basic-auth', scope, ({ request }) => {
    if (!access.grantFor(request.headers.authorization)) {
      throw new GatewayError(401, 'Send a valid user and password.', {
        headers: { 'www-authenticate': 'Basic realm="Rollcall"' },
      });
    }
    delete request.headers.authorization;
    return { name };
  });
}

/** Tells services who is calling. Whatever the caller wrote there is dropped, on open paths too. */
export function userHeader(header: string): Filter {
  const own = header.toLowerCase();
  return {
    name: 'user-header',
    type: 'pre',
    order: -450,
    run({ request: { headers }, user }) {
      for (const name of Object.keys(headers))
        if (name.replaceAll('_', '-') === own) Reflect.deleteProperty(headers, name);
      if (user) headers[own] = user.name.toWellFormed().replace(/[^ -$&-~]+/g, encodeURIComponent);
    },
  };
}
