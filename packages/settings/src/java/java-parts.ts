import { accessSettingsOf } from './java-access';
import { routeSettingsOf } from './java-routes';

/** Something that a Spring project does in code, and so not by its settings. */
export interface JavaPart {
  /** From the project's folder. */
  file: string;
  what: string;
  remedy: string;
  /** Lines of YAML that do the same in a gateway. What stands in angle brackets is to be filled in. */
  settings: string[];
  /** It decides who gets in. */
  isSecurity: boolean;
  /** It keeps some things from callers who have signed in. */
  hasRoleRules?: boolean;
}

type Found = Omit<JavaPart, 'file'>;

interface Kind {
  sign: RegExp;
  what: string;
  remedy: string;
  guards?: 'always' | 'perhaps';
  settings: string[] | ((code: string) => string[]);
}

const GUARDS = 'set spring.security.user, or in a gateway rollcall.gateway.jwt or api-keys';
/** Each of these locks every path as soon as it is a dependency. */
const SECURITY_STARTERS =
  /spring-(boot|cloud)-starter-(security|oauth2)\b|(okta|keycloak|shiro)-spring-boot(-web)?-starter/;
const MENTIONS_CREDENTIALS = /authorization|bearer|jwt|unauthorized|forbidden|api[-_]?key|access[-_]?token/i;
const ROLE_RULES =
  /\b(has(Any)?(Role|Authority|Scope)|denyAll|check(Role|Permission)\w*)\s*\(|\bReactiveAuthorizationManager\b/;
const REQUEST_ID = /"((?:x-)?[\w-]*(?:correlation|request)[-_]?id)"/i;
const IDENTITY_HEADER = /\b(?:header|addZuulRequestHeader)\(\s*"([\w-]*(?:user|role|tenant|email|auth-)[\w-]*)"/gi;

const MODULE = ['rollcall.gateway.modules: [./filters.mjs]'];
const JWT = ["rollcall.gateway.jwt.issuer: '<URL of the issuer>'"];
const LOCAL_ANSWER = ["rollcall.gateway.local: { '[/<path>]': { methods: [GET], body: '<the answer>' } }"];

function claimHeadersOf(code: string): string[] {
  const names = new Set(Array.from(code.matchAll(IDENTITY_HEADER), ([, name = '']) => name));
  return names.size > 0
    ? [`rollcall.gateway.claim-headers: { ${[...names].map((name) => `${name}: '<claim>'`).join(', ')} }`]
    : [];
}

// prettier-ignore
const KINDS: readonly Kind[] = [
  { sign: /\b(Security(Web)?FilterChain|(WebSecurity|ResourceServer)ConfigurerAdapter|Sa(Reactor|Servlet)Filter|ShiroFilter(FactoryBean|ChainDefinition))\b|@Enable(Web(Flux)?Security|ResourceServer|OAuth2Sso|CasClient)\b/, what: 'security rules', remedy: GUARDS, guards: 'always', settings: accessSettingsOf },
  { sign: /\boauth2Login\b|@EnableOAuth2Sso\b/, what: 'a sign-in', remedy: 'keep its keys under spring.security.oauth2.client, and add a key for sessions', settings: ["rollcall.gateway.sign-in.session-keys: ['${SESSION_KEY}']"] },
  { sign: /\b(realm_access|setAuthoritiesClaimName)\b/, what: 'a claim for roles', remedy: 'name it', settings: (code) => [`rollcall.gateway.roles-claim: ${/setAuthoritiesClaimName\("([\w.:/-]+)"/.exec(code)?.[1] ?? 'realm_access.roles'}`] },
  { sign: /\b(parseClaimsJws|parseSignedClaims|hmacShaKeyFor|withSecretKey)\b/, what: 'a JWT secret', remedy: 'give it to the JWT guard', settings: (code) => [`rollcall.gateway.jwt.secret${/base64|setSigningKey\(\w*secret\w*\)/i.test(code) ? '-base64' : ''}: \${JWT_SECRET}`] },
  { sign: /\.uri\([^)]{0,200}(validate|verify|introspect|check[-_]?token)/i, what: 'a call to an auth service', remedy: 'have the gateway ask it', settings: ["rollcall.gateway.auth-service: { uri: 'lb://<service>/<path>', copy-headers: [X-User] }"] },
  { sign: new RegExp(IDENTITY_HEADER, 'i'), what: 'headers that name the user', remedy: 'fill them from claims', settings: claimHeadersOf },
  { sign: REQUEST_ID, what: 'a correlation header', remedy: 'name it', settings: (code) => [`rollcall.gateway.request-id-header: ${REQUEST_ID.exec(code)?.[1] ?? ''}`] },
  { sign: /\b(SwaggerResourcesProvider|SwaggerUiConfig(Parameters|Properties)|GroupedOpenApi)\b/, what: 'one page for all APIs', remedy: 'switch on the built-in one', settings: ['rollcall.gateway.api-docs.enabled: true'] },
  { sign: /(extends|:)\s*ZuulFilter\b/, what: 'a ZuulFilter', remedy: "write it as one of a module's filters", guards: 'perhaps', settings: MODULE },
  { sign: /\bGlobalFilter\b/, what: 'a GlobalFilter', remedy: "write it as one of a module's filters", guards: 'perhaps', settings: MODULE },
  { sign: /\b(WebFilter|OncePerRequestFilter|GenericFilterBean|HandlerFilterFunction)\b|implements\s+Filter\b/, what: 'a web filter', remedy: "write it as one of a module's filters", guards: 'perhaps', settings: MODULE },
  { sign: /\bAbstract\w*GatewayFilterFactory\b|(implements|:)\s*GatewayFilter\b/, what: 'a route filter', remedy: "write it as one of a module's routeFilters", guards: 'perhaps', settings: MODULE },
  { sign: /\bAbstractRoutePredicateFactory\b/, what: 'a predicate', remedy: "write it as one of a module's predicates", settings: MODULE },
  { sign: /\b(\w*RouteLocator|RouteDefinition(Locator|Repository)|(Gateway)?RouterFunctions?|PatternServiceRouteMapper)\b/, what: 'routes', remedy: 'write them under spring.cloud.gateway.routes or zuul.routes, and what they answer themselves under rollcall.gateway.local', settings: routeSettingsOf },
  { sign: /\bKeyResolver\b/, what: 'a KeyResolver', remedy: 'name it in rollcall.gateway.key-resolvers', settings: (code) => [`rollcall.gateway.key-resolvers: { ${/KeyResolver\s+(\w+)\s*\(/.exec(code)?.[1] ?? "'<bean>'"}: ${/getPrincipal/.test(code) ? 'user' : 'address'} }`] },
  { sign: /\b(Zuul)?FallbackProvider\b/, what: 'a fallback', remedy: 'write it under rollcall.gateway.fallbacks', settings: ["rollcall.gateway.fallbacks: { default: { status: 503, body: '<the answer>' } }"] },
  { sign: /\b(Cors(Web)?Filter|CorsConfiguration|CorsRegistry)\b/, what: 'CORS rules', remedy: 'write them under rollcall.gateway.cors', settings: ["rollcall.gateway.cors: { '[/**]': { allowed-origins: ['<origin>'], allowed-methods: [GET, POST] } }"] },
  { sign: /\b(ReactorServiceInstanceLoadBalancer|ServiceInstanceListSupplier|AbstractLoadBalancerRule|IRule)\b/, what: 'the choice of instances', remedy: 'name a rule under ribbon, or give a balancer to createGateway', settings: (code) => [/Sticky/.test(code) ? 'rollcall.balancer.default.sticky: true' : "ribbon.NFLoadBalancerRuleClassName: '<rule>'"] },
  { sign: /\b(\w*WebExceptionHandler|ErrorController|DefaultErrorAttributes)\b/, what: 'error pages', remedy: "write them as one of a module's error filters", settings: MODULE },
  { sign: /@(Rest)?Controller\b/, what: 'a controller', remedy: 'write its answers under rollcall.gateway.local, where a fallbackUri finds them; for callers to reach one, add a route with the uri forward:/<path> to your list', settings: LOCAL_ANSWER },
  { sign: /\b(Reactive)?Resilience4JCircuitBreakerFactory\b/, what: 'the tuning of circuits', remedy: 'write it under resilience4j', settings: ["resilience4j.timelimiter.configs.default.timeout-duration: '<time>'"] },
];

export const FRONT_END_PART: Found = {
  what: 'a front end',
  remedy:
    'the folders static and public are served if they lie beside the settings; name any other, and for a single-page app its page',
  settings: ["rollcall.gateway.static: { folders: ['<folder>'], fallback: index.html }"],
  isSecurity: false,
};

/** `code` is one file's, without its comments. */
export function partsInCode(code: string): Found[] {
  const parts = KINDS.filter(({ sign }) => sign.test(code)).map(({ what, remedy, guards, settings }): Found => {
    const checksCallers = guards === 'perhaps' && MENTIONS_CREDENTIALS.test(code);
    return {
      what: checksCallers ? `${what} that seems to check callers` : what,
      remedy: checksCallers ? `${remedy}, or ${GUARDS}` : remedy,
      settings: Array.isArray(settings) ? settings : settings(code),
      isSecurity: guards === 'always' || checksCallers,
    };
  });
  if (!ROLE_RULES.test(code)) return parts;
  const [rules] = parts.filter(({ what }) => what === 'security rules');
  const settings = rules?.settings.length
    ? rules.settings
    : ["rollcall.gateway.access: [{ paths: ['<path>'], roles: ['<role>'] }]"];
  const part = { what: 'rules for roles', remedy: 'write them under rollcall.gateway.access', isSecurity: false };
  return [...parts.filter((each) => each !== rules), { ...part, ...rules, settings, hasRoleRules: true }];
}

/** `code` is that of the build file, and `found` is what the sources hold. */
export function partsInBuild(code: string, found: readonly Found[]): Found[] {
  const starter = { what: 'a security starter', remedy: GUARDS, settings: JWT, isSecurity: true };
  const unpack =
    'mvn dependency:unpack-dependencies -DincludeGroupIds=org.webjars -Dmdep.unpack.includes="META-INF/resources/**" -DoutputDirectory=src/main/resources';
  const webjars = {
    what: 'webjars',
    remedy: `they are served once their META-INF/resources is unpacked beside the settings, as by: ${unpack}`,
    settings: [],
    isSecurity: false,
  };
  return [
    ...(SECURITY_STARTERS.test(code) && !found.some(({ isSecurity }) => isSecurity) ? [starter] : []),
    ...(code.includes('org.webjars') ? [webjars] : []),
  ];
}
