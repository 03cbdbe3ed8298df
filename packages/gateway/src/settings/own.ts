import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import type { Answer } from '../answer';
import type { CorsRule } from '../filters/cors';
import type { GatewayRules } from '../options';
import { foreignGuardIn } from './foreign-guards';

const SPRING_JWT = 'spring.security.oauth2.resourceserver.jwt';
const OPEN = { isMeantOpen: { key: 'rollcall.security.open', type: 'boolean', about: '' } } as const;
const LEAVE_OPEN = `to leave it open, add --open or set ${OPEN.isMeantOpen.key} to true`;
/** With this slip of a letter, a gateway in a program that does not review its keys would start open. */
const MISSPELT_GUARD = 'rollcall.gateway.api-key';

// prettier-ignore
const ANSWER_FIELDS = {
  status: { key: 'status', type: 'integer', min: 200, max: 599, about: 'Default 200.' },
  contentType: { key: 'content-type', type: 'text', about: 'Default: JSON if the body looks like it, and otherwise text.' },
  body: { key: 'body', type: 'text', about: 'Default: none.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const CORS_FIELDS = {
  origins: { key: 'allowed-origins', type: 'list', about: '`*` for any.' },
  originPatterns: { key: 'allowed-origin-patterns', type: 'list', about: 'Such as `https://*.example.com`.' },
  methods: { key: 'allowed-methods', type: 'list', about: 'Default GET, HEAD, POST.' },
  headers: { key: 'allowed-headers', type: 'list', about: 'Default: any.' },
  exposedHeaders: { key: 'exposed-headers', type: 'list', about: 'Default: none.' },
  credentials: { key: 'allow-credentials', type: 'boolean', about: 'Default false.' },
  maxAgeSecs: { key: 'max-age', type: 'integer', about: 'In seconds. Default 1,800.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const RULE_SETTINGS = {
  timeoutMs: { key: 'rollcall.gateway.response-timeout', type: 'duration', min: 1, about: 'How long a service may take to send its headers. Default 30s.' },
  connectTimeoutMs: { key: 'rollcall.gateway.connect-timeout', type: 'duration', min: 1, about: 'Default 2s.' },
  senderTimeoutMs: { key: 'rollcall.gateway.sender-timeout', type: 'duration', min: 1, about: 'How long a caller may pause in its body. Default 30s.' },
  readerTimeoutMs: { key: 'rollcall.gateway.reader-timeout', type: 'duration', min: 1, about: 'How long a caller may take nothing of a reply that waits for it. Default 60s.' },
  replayBytes: { key: 'rollcall.gateway.replay-size', type: 'size', about: 'A larger body is not retried. Default 256KB.' },
  trustedProxies: { key: 'rollcall.gateway.trusted-proxies', type: 'list', about: 'Addresses and CIDR ranges whose forwarding headers are believed.' },
  ignoredPatterns: { key: 'rollcall.gateway.ignored-patterns', type: 'list', about: 'Paths that no route takes.' },
  disabledFilters: { key: 'rollcall.gateway.disabled-filters', type: 'list', about: 'By name, such as `access-log`.' },
  rewriteLocation: { key: 'rollcall.gateway.rewrite-location', type: 'boolean', about: "By default a [redirect](gateway.md#redirects) to a service's own address is led back through the gateway. True does so for bare paths too, and false for neither." },
  exposeActuator: { key: 'rollcall.gateway.expose-actuator', type: 'boolean', about: "True lets every route reach the services' [actuators](routes.md#actuators). Default false." },
  userHeader: { key: 'rollcall.gateway.user-header', type: 'text', about: 'Tells services whom a guard let in. Default: none.' },
  keyResolvers: { key: 'rollcall.gateway.key-resolvers', type: 'map', about: "What a Spring bean's name stands for: `address`, `user` or `header:<name>`." },
} as const satisfies SettingsSchema;

// prettier-ignore
export const AUTOMATIC_SETTINGS = {
  enabled: { key: 'rollcall.gateway.automatic-routes.enabled', type: 'boolean', about: 'Default true, unless the file has Spring Cloud Gateway routes.' },
  ignoredServices: { key: 'rollcall.gateway.automatic-routes.ignored-services', type: 'list', about: 'With `*` wildcards.' },
  exposedServices: { key: 'rollcall.gateway.automatic-routes.exposed-services', type: 'list', about: 'Routed although they look like a registry or a config server.' },
  exposeActuator: { key: 'rollcall.gateway.automatic-routes.expose-actuator', type: 'boolean', about: 'Default false.' },
  ownName: { key: 'spring.application.name', type: 'text', about: 'A service of this name is the gateway itself, and gets no route. Default `gateway`.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const JWT_SETTINGS = {
  secret: { key: 'rollcall.gateway.jwt.secret', type: 'text', secret: true, about: 'For HS256; at least 32 bytes.' },
  publicKey: { key: 'rollcall.gateway.jwt.public-key', aliases: [`${SPRING_JWT}.public-key-location`], type: 'file', about: 'PEM.' },
  jwksUrl: { key: 'rollcall.gateway.jwt.jwks-uri', aliases: [`${SPRING_JWT}.jwk-set-uri`], type: 'text', about: 'Where the keys are.' },
  issuer: { key: 'rollcall.gateway.jwt.issuer', aliases: [`${SPRING_JWT}.issuer-uri`], type: 'text', about: 'Checked; alone, it also leads to the keys.' },
  audiences: { key: 'rollcall.gateway.jwt.audiences', aliases: [`${SPRING_JWT}.audiences`], type: 'list', about: 'A token must be meant for one.' },
  algorithms: { key: 'rollcall.gateway.jwt.algorithms', aliases: [`${SPRING_JWT}.jws-algorithms`, `${SPRING_JWT}.jws-algorithm`], type: 'list', about: 'Such as `RS256`. Default: any that fits the key.' },
  clockSkewMs: { key: 'rollcall.gateway.jwt.clock-skew', type: 'duration', about: "How far a token's times may be out. Default 60s." },
  ca: { key: 'rollcall.gateway.jwt.trust-certificate', type: 'file', about: 'PEM certificates to trust for the key server, in place of the usual ones.' },
  paths: { key: 'rollcall.gateway.jwt.paths', type: 'list', about: 'Default: all.' },
  except: { key: 'rollcall.gateway.jwt.except', type: 'list', about: 'Paths that stay open.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const API_KEY_SETTINGS = {
  keys: { key: 'rollcall.gateway.api-keys.keys', type: 'objects', about: 'The keys that are let in.', fields: {
    key: { key: 'key', type: 'text', secret: true, about: 'The key.' },
    user: { key: 'user', type: 'text', about: 'Whose it is.' },
  } },
  header: { key: 'rollcall.gateway.api-keys.header', type: 'text', about: 'Default `X-API-Key`.' },
  paths: { key: 'rollcall.gateway.api-keys.paths', type: 'list', about: 'Default: all.' },
  except: { key: 'rollcall.gateway.api-keys.except', type: 'list', about: 'Paths that stay open.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const TABLE_SETTINGS = {
  rateLimits: { key: 'rollcall.gateway.rate-limits', type: 'objects', about: 'Token buckets; all that apply are charged.', fields: {
    perSecond: { key: 'per-second', type: 'number', min: 0.000001, about: 'Tokens added each second.' },
    burst: { key: 'burst', type: 'integer', min: 1, about: "Default: a second's worth." },
    by: { key: 'by', type: 'text', about: '`address`, `user` or `header:<name>`. Default `address`.' },
    paths: { key: 'paths', type: 'list', about: 'Default: all.' },
    except: { key: 'except', type: 'list', about: 'Paths that are not limited.' },
  } },
  cors: { key: 'rollcall.gateway.cors', type: 'named', about: 'By path, written like `"[/api/**]"`.', fields: CORS_FIELDS },
  fallbacks: { key: 'rollcall.gateway.fallbacks', type: 'named', about: 'Answers for a service that cannot, by its name or `default`.', fields: ANSWER_FIELDS },
  local: { key: 'rollcall.gateway.local', type: 'named', about: 'What `forward:` reaches, by path, written like `"[/fallback]"`.', fields: ANSWER_FIELDS },
} as const satisfies SettingsSchema;

/** The rules under `rollcall.gateway`, apart from those on automatic routes. */
export function ownRulesFrom(settings: SettingsReader): GatewayRules {
  const isWritten = (prefix: string): boolean => settings.names(prefix).length > 0;
  const checksJwt = isWritten('rollcall.gateway.jwt') || isWritten(SPRING_JWT);
  const checksKeys = isWritten('rollcall.gateway.api-keys');
  const { isMeantOpen } = settings.read(OPEN);
  const foreignGuard = isMeantOpen ? undefined : foreignGuardIn(settings);
  if (isWritten(MISSPELT_GUARD))
    throw settings.refuse(MISSPELT_GUARD, `is not a known setting; use ${MISSPELT_GUARD}s`);
  if (foreignGuard && !checksJwt && !checksKeys)
    throw settings.refuse(
      foreignGuard,
      `is a check that the gateway cannot make. To close it, set rollcall.gateway.jwt or api-keys; ${LEAVE_OPEN}`,
    );
  const { rateLimits, cors, fallbacks, local } = settings.read(TABLE_SETTINGS);
  const { clockSkewMs, ...jwt } = settings.read(JWT_SETTINGS);
  const apiKeys = settings.read(API_KEY_SETTINGS);
  const guards = [...(checksJwt ? [jwt] : []), ...(checksKeys ? [apiKeys] : [])];
  const guarded = guards.flatMap(({ paths = ['/**'] }) => paths);
  if (foreignGuard && !guarded.includes('/**'))
    throw settings.refuse(
      foreignGuard,
      `is replaced only on ${guarded.join(' ')}, so every other path is open. To close it, list the open paths under except in place of paths; ${LEAVE_OPEN}`,
    );
  const need = (key: string, index: number, field: string): never => {
    throw settings.refuse(`${key}[${index}]`, `needs ${field}`);
  };
  const keys = apiKeys.keys?.map(({ key, user }, index) => ({
    key: key?.trim() ?? need(API_KEY_SETTINGS.keys.key, index, 'a key'),
    user: user ?? `key ${index + 1}`,
  }));

  return layered<GatewayRules>(settings.read(RULE_SETTINGS), {
    // Half of a guard's settings must give an error or a closed door, and never an open one.
    jwt: checksJwt ? { ...jwt, ...(clockSkewMs !== undefined && { clockSkewSecs: clockSkewMs / 1000 }) } : undefined,
    apiKeys: checksKeys ? { ...apiKeys, keys: keys ?? [] } : undefined,
    rateLimits: rateLimits?.map((limit, index) => ({
      ...limit,
      perSecond: limit.perSecond ?? need(TABLE_SETTINGS.rateLimits.key, index, 'per-second'),
    })),
    cors: cors && corsRulesOf(cors),
    fallbacks: fallbacks && answersOf(fallbacks),
    local: local && answersOf(local),
  });
}

export function corsRulesOf(byPath: Map<string, SettingValues<typeof CORS_FIELDS>>): CorsRule[] {
  return Array.from(byPath, ([path, { origins = [], originPatterns = [], ...rest }]) => ({
    ...rest,
    path,
    // As a pattern, `*` is Spring's way to echo any origin, with credentials too.
    origins: [...origins, ...originPatterns.map((pattern) => (pattern === '*' ? '*://*' : pattern))],
  }));
}

function answersOf(byName: Map<string, SettingValues<typeof ANSWER_FIELDS>>): Record<string, Answer> {
  const answers = Array.from(byName, ([name, { status = 200, body = '', contentType }]) => {
    const type = contentType ?? (/^[[{]/.test(body) ? 'application/json' : 'text/plain; charset=utf-8');
    return [name, { status, body, headers: { 'content-type': type } }] as const;
  });
  return Object.fromEntries(answers);
}
