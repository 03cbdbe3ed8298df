import type { SettingsReader, SettingsSchema, SettingValues } from '@rollcall/core';
import { layered } from '@rollcall/core/collections';
import { readOptions } from '@rollcall/core/options';
import { CORS_OPTIONS, type CorsRule } from '../filters/global/cors';
import { RATE_LIMIT_OPTIONS } from '../filters/global/rate-limit';
import { type GatewayRules, RULE_OPTIONS } from '../plan/options';
import type { Answer } from '../request/answer';
import { checkedGuardsFrom } from './foreign-guards';
import { apiDocsFrom } from './springdoc';
import { staticFilesFrom } from './static-folders';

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
  methods: { key: 'allowed-methods', type: 'list', about: `Default ${CORS_OPTIONS.methods.default.join(', ')}.` },
  headers: { key: 'allowed-headers', type: 'list', about: 'Default: any.' },
  exposedHeaders: { key: 'exposed-headers', type: 'list', about: 'Default: none.' },
  credentials: { key: 'allow-credentials', type: 'boolean', about: `Default ${String(CORS_OPTIONS.credentials.default)}.` },
  maxAgeSecs: { key: 'max-age', type: 'integer', about: `In seconds. Default ${CORS_OPTIONS.maxAgeSecs.default}.` },
} as const satisfies SettingsSchema;

// prettier-ignore
export const AUTOMATIC_SETTINGS = {
  enabled: { key: 'rollcall.gateway.automatic-routes.enabled', type: 'boolean', about: 'Default true, except in a Spring Cloud Gateway project, or with any key under `spring.cloud.gateway`.' },
  ownName: { key: 'spring.application.name', type: 'text', about: 'A service of this name is the gateway itself, and gets no route. Default `gateway`.' },
} as const satisfies SettingsSchema;

// prettier-ignore
export const TABLE_SETTINGS = {
  rateLimits: { key: 'rollcall.gateway.rate-limits', type: 'objects', about: 'Token buckets; all that apply are charged.', fields: {
    perSecond: { key: 'per-second', type: 'number', min: RATE_LIMIT_OPTIONS.perSecond.min, about: 'Tokens added each second.' },
    burst: { key: 'burst', type: 'integer', min: RATE_LIMIT_OPTIONS.burst.min, about: "Default: a second's worth." },
    by: { key: 'by', type: 'text', about: `\`address\`, \`user\` or \`header:<name>\`. Default \`${RATE_LIMIT_OPTIONS.by.default}\`.` },
    paths: { key: 'paths', type: 'list', about: 'Default: all.' },
    except: { key: 'except', type: 'list', about: 'Paths that are not limited.' },
  } },
  cors: { key: 'rollcall.gateway.cors', type: 'named', about: 'By path, written like `"[/api/**]"`.', fields: CORS_FIELDS },
  fallbacks: { key: 'rollcall.gateway.fallbacks', type: 'named', about: 'Answers for a service that cannot, by its name or `default`.', fields: ANSWER_FIELDS },
  local: { key: 'rollcall.gateway.local', type: 'named', about: 'What `forward:` reaches, by path, written like `"[/fallback]"`.', fields: {
    ...ANSWER_FIELDS,
    methods: { key: 'methods', type: 'list', about: 'Any other gets 405. Default: all.' },
  } },
} as const satisfies SettingsSchema;

/** The rules under `rollcall.gateway`, apart from those on automatic routes. */
export function ownRulesFrom(settings: SettingsReader): GatewayRules {
  const guards = checkedGuardsFrom(settings);
  const { rateLimits, cors, fallbacks, local } = settings.read(TABLE_SETTINGS);
  return layered<GatewayRules>(
    { ...readOptions(settings, RULE_OPTIONS), ...guards },
    {
      rateLimits: rateLimits?.map(({ perSecond, ...limit }, index) => {
        if (perSecond !== undefined) return { ...limit, perSecond };
        throw settings.refuse(`${TABLE_SETTINGS.rateLimits.key}[${index}]`, 'needs per-second');
      }),
      cors: cors && corsRulesOf(cors),
      fallbacks: fallbacks && answersOf(fallbacks),
      local:
        local &&
        answersOf(
          new Map(Array.from(local, ([path, answer]) => [[answer.methods ?? [], [path]].join(' ').trim(), answer])),
        ),
      staticFiles: staticFilesFrom(settings),
      apiDocs: apiDocsFrom(settings),
    },
  );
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
