import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { Denial, itemsOf } from '@rollcall/identity';
import { PATH_SCOPE_OPTIONS } from '@rollcall/identity/paths';
import type { RequestHeaders } from '@rollcall/wire/messages';
import { addressOf, type SideReply } from '../forwarding/side-calls';
import type { RequestContext } from '../request/context';
import { defineGuard } from './guard';

/** They are about the caller's own body and reply, and would change what the answer means. */
const NOT_FOR_ASKING = /^(content-|if-|sec-websocket-|grpc-|x[-_]original[-_]|(expect|range|accept-encoding)$)/;
const REFUSALS = [302, 303, 307, 401, 403, 429];
const REFUSAL_HEADERS = ['location', 'www-authenticate', 'retry-after'];

export const AUTH_SERVICE_OPTIONS = {
  /** What is asked with a GET, such as `lb://auth/check`. A 2xx lets the request in. */
  uri: option.text({ key: 'uri' }),
  /** Headers of its answer that go on to the service. A caller's own are always removed. */
  copyHeaders: option.list({ default: [], key: 'copy-headers' }),
  /** The header of its answer that names the user. */
  userHeader: option.text({ default: 'X-User', key: 'user-header' }),
  /** The one that lists the user's roles, with commas between them. */
  rolesHeader: option.text({ default: 'X-Roles', key: 'roles-header' }),
  /** How long it may take. */
  timeoutMs: option.duration({ default: 5_000, min: 1, key: 'timeout' }),
  ...PATH_SCOPE_OPTIONS,
};

export interface AuthServiceOptions extends OptionsOf<typeof AUTH_SERVICE_OPTIONS> {}

export const AUTH_SERVICE_GUARD = defineGuard<AuthServiceOptions>({
  name: 'auth-service',
  options: AUTH_SERVICE_OPTIONS,
  key: 'rollcall.gateway.auth-service',
  judgesRequest: true,
  ownHeaders: ({ copyHeaders = [] }) => copyHeaders,
  create(given, { call }) {
    const {
      uri = '',
      copyHeaders,
      userHeader,
      rolesHeader,
      timeoutMs,
    } = resolveOptions('authService', AUTH_SERVICE_OPTIONS, given);
    const address = addressOf(uri);
    if (!address)
      throw new Error('the auth service needs a uri, such as lb://auth/check or an http(s) URL without credentials');
    return {
      async identify(context, path) {
        const asking = {
          ...address,
          method: 'GET',
          headers: questionOf(context, path.text),
          signal: AbortSignal.timeout(timeoutMs),
        };
        const answer = await call(context, address.target, asking).catch((cause: unknown) => {
          throw unavailable(cause);
        });
        const valueOf = (name: string): string | undefined => answer.headers[name.toLowerCase()]?.toString();
        context.ownCookies = [...context.ownCookies, ...[answer.headers['set-cookie'] ?? []].flat()];
        if (answer.status < 200 || answer.status > 299) throw refusalIn(answer);
        for (const name of copyHeaders)
          if (valueOf(name) !== undefined) context.request.headers[name.toLowerCase()] = valueOf(name);
        context.isPrivate ||= context.incoming.headers.authorization === undefined;
        return { user: { name: valueOf(userHeader) ?? '', roles: itemsOf(valueOf(rolesHeader)) } };
      },
      challenge: () => new Denial('CALLER_UNKNOWN', 'Say who you are.'),
    };
  },
});

/** The caller's headers, with what it asks for under the names that Traefik and nginx use. */
function questionOf({ request: { method, query, headers }, routing }: RequestContext, path: string): RequestHeaders {
  const uri = routing.basePath + path + query;
  return {
    ...Object.fromEntries(Object.entries(headers).filter(([name]) => !NOT_FOR_ASKING.test(name))),
    'x-forwarded-method': method,
    'x-forwarded-uri': uri,
    'x-original-method': method,
    'x-original-uri': uri,
  };
}

function refusalIn({ status, headers }: SideReply): Denial {
  const cause = `The auth service answered ${status}.`;
  if (!REFUSALS.includes(status)) return unavailable(cause);
  const passed = REFUSAL_HEADERS.flatMap((name) => (headers[name] ? [[name, String(headers[name])] as const] : []));
  return new Denial('AUTH_SERVICE_REFUSED', 'This request was not let in.', {
    status,
    cause,
    headers: Object.fromEntries(passed),
  });
}

function unavailable(cause: unknown): Denial {
  return new Denial('AUTH_SERVICE_UNAVAILABLE', 'The service that checks requests cannot be asked.', { cause });
}
