import { option, type OptionsOf, resolveOptions } from '@rollcall/core/options';
import { matchesWildcards } from '@rollcall/core/text';
import { Pattern } from '@rollcall/identity/paths';
import { originOf } from '../../request/browsers';
import type { RequestContext } from '../../request/context';
import type { Filter } from '../../request/filter';
import { refusal } from '../../request/problem';
import { addVary } from '../../request/response-body';

export const CORS_OPTIONS = {
  /** The first rule whose path matches applies. */
  path: option.text({ default: '/**' }),
  /** `*` alone allows any, and within one stands for anything, as in `https://*.example.com`. */
  origins: option.list({ required: true }),
  /** The methods that a page may use. */
  methods: option.list({ default: ['GET', 'HEAD', 'POST'] }),
  /** The headers that a page may send. */
  headers: option.list({ default: ['*'] }),
  /** The reply's headers that a page may read. */
  exposedHeaders: option.list({ default: [] }),
  /** Whether a page may send cookies. */
  credentials: option.flag({ default: false }),
  /** The seconds for which a browser may remember the answer to a preflight. */
  maxAgeSecs: option.integer({ default: 1_800, min: -1 }),
};

export interface CorsRule extends OptionsOf<typeof CORS_OPTIONS> {}

const ANY_HOST = /^[^/]*\/\/\*(:.*)?$/;
const EXPOSE = 'access-control-expose-headers';

/** Answers preflights itself, and alone says who may read a response. A service may add to the headers that are exposed. */
export function cors(rules: readonly CorsRule[]): Filter[] {
  const compiled = rules.map((given) => {
    const rule = resolveOptions('A CORS rule', CORS_OPTIONS, given);
    if (rule.credentials && rule.origins.includes('*'))
      throw new Error('CORS cannot allow credentials from every origin; list the origins');
    const origins = rule.origins.map((origin) => origin.toLowerCase().replace(/\/$/, '').replace(':[*]', ':*'));
    return { rule, origins, pattern: new Pattern(rule.path) };
  });
  const ruleFor = ({ path }: RequestContext) => compiled.find(({ pattern }) => pattern.match(path.segments));

  const check = (context: RequestContext): void => {
    const { headers, method } = context.incoming;
    const found = ruleFor(context);
    if (!found || headers.origin === undefined || isSameOrigin(context)) return;
    const { origin } = headers;
    const askedMethod = headers['access-control-request-method'];
    const askedHeaders = headers['access-control-request-headers'] ?? '';
    const { methods, headers: allowedHeaders, exposedHeaders, credentials, maxAgeSecs } = found.rule;
    const isPreflight = method === 'OPTIONS' && askedMethod !== undefined;
    const isAllowed =
      found.origins.some((pattern) => matchesWildcards(pattern, origin.toLowerCase())) &&
      allows(methods, (isPreflight ? askedMethod : method) ?? '') &&
      (askedHeaders.match(/[^,\s]+/g) ?? []).every((name) => allows(allowedHeaders, name));
    if (!isAllowed) throw refusal('CORS_REFUSED', 'This cross-origin request is not allowed.');

    context.routing.isFromTrustedPage = credentials && !found.origins.some((pattern) => ANY_HOST.test(pattern));
    Object.assign(context.responseHeaders, {
      'access-control-allow-origin': found.rule.origins.includes('*') ? '*' : origin,
      'access-control-allow-credentials': credentials ? 'true' : undefined,
      [EXPOSE]: exposedHeaders.join(', ') || undefined,
    });
    if (!isPreflight) return;
    Object.assign(context.responseHeaders, {
      'access-control-allow-methods': askedMethod,
      'access-control-allow-headers': askedHeaders || undefined,
      'access-control-max-age': maxAgeSecs,
    });
    context.response = {
      status: 204,
      headers: { vary: 'Access-Control-Request-Method, Access-Control-Request-Headers' },
    };
  };

  const tidy = (context: RequestContext): void => {
    const { response, responseHeaders } = context;
    if (!response || !ruleFor(context)) return;
    const exposed = [responseHeaders[EXPOSE] ?? [], response.headers[EXPOSE] ?? []].flat();
    if (exposed.length > 0) responseHeaders[EXPOSE] = exposed.join(', ');
    const kept = Object.entries(response.headers).filter(([name]) => !name.startsWith('access-control-'));
    response.headers = Object.fromEntries(kept);
    addVary(response.headers, 'Origin');
  };

  return [
    { name: 'cors', type: 'pre', order: -900, run: check, rehearse: check },
    { name: 'cors', type: 'post', order: 950, run: tidy },
  ];
}

function allows(allowed: readonly string[], name: string): boolean {
  return allowed.some((each) => each === '*' || each.toLowerCase() === name.toLowerCase());
}

/** The scheme is not compared, as a proxy in front may have ended TLS. */
function isSameOrigin(context: RequestContext): boolean {
  const hostOf = (origin = ''): string => origin.replace(/^https?:\/\//, '');
  return hostOf(context.incoming.headers.origin) === hostOf(originOf(context));
}
