import { readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { orUndefined } from '@rollcall/core/errors';
import { buildFileAbove, textOf } from './java-project';

const MAX_ENTRIES = 10_000;

type JavaRole = 'gateway' | 'registry' | 'config-server';

/** Something that a Spring project does in code, and so not by its settings. */
export interface JavaPart {
  /** From the project's folder. */
  file: string;
  what: string;
  remedy: string;
  /** It decides who gets in. */
  isSecurity: boolean;
}

export interface JavaSources {
  roles: JavaRole[];
  /** Which of Spring's two gateways the project is, if it is one. */
  gateway: keyof typeof GATEWAYS | undefined;
  parts: JavaPart[];
}

const GATEWAYS = {
  zuul: /@EnableZuul(Proxy|Server)\b|spring-cloud-starter-(netflix-)?zuul/,
  spring: /\b(RouteLocatorBuilder|GatewayRouterFunctions)\b|spring-cloud-(starter-gateway|gateway-(server|core))/,
};

const ROLES: Record<JavaRole, RegExp> = {
  gateway: new RegExp(`${GATEWAYS.zuul.source}|${GATEWAYS.spring.source}`),
  registry: /@EnableEurekaServer\b|spring-cloud-starter-(netflix-)?eureka-server/,
  'config-server': /@EnableConfigServer\b|spring-cloud-config-server/,
};

const GUARDS = 'set spring.security.user, or in a gateway rollcall.gateway.jwt or api-keys';
/** Each of these locks every path as soon as it is a dependency. */
const SECURITY_STARTERS =
  /spring-(boot|cloud)-starter-(security|oauth2)\b|(okta|keycloak|shiro)-spring-boot(-web)?-starter/;
const MENTIONS_CREDENTIALS = /authorization|bearer|jwt|unauthorized|forbidden|api[-_]?key|access[-_]?token/i;

// prettier-ignore
const PARTS: readonly { sign: RegExp; what: string; remedy: string; guards?: 'always' | 'perhaps' }[] = [
  { sign: /\b(Security(Web)?FilterChain|(WebSecurity|ResourceServer)ConfigurerAdapter|Sa(Reactor|Servlet)Filter|ShiroFilter(FactoryBean|ChainDefinition))\b|@Enable(Web(Flux)?Security|ResourceServer|OAuth2Sso|CasClient)\b/, what: 'security rules', remedy: GUARDS, guards: 'always' },
  { sign: /(extends|:)\s*ZuulFilter\b/, what: 'a ZuulFilter', remedy: "write it as one of a module's filters", guards: 'perhaps' },
  { sign: /\bGlobalFilter\b/, what: 'a GlobalFilter', remedy: "write it as one of a module's filters", guards: 'perhaps' },
  { sign: /\b(WebFilter|OncePerRequestFilter|GenericFilterBean|HandlerFilterFunction)\b|implements\s+Filter\b/, what: 'a web filter', remedy: "write it as one of a module's filters", guards: 'perhaps' },
  { sign: /\bAbstract\w*GatewayFilterFactory\b|(implements|:)\s*GatewayFilter\b/, what: 'a route filter', remedy: "write it as one of a module's routeFilters", guards: 'perhaps' },
  { sign: /\bAbstractRoutePredicateFactory\b/, what: 'a predicate', remedy: "write it as one of a module's predicates" },
  { sign: /\b(\w*RouteLocator|RouteDefinition(Locator|Repository)|GatewayRouterFunctions|PatternServiceRouteMapper)\b/, what: 'routes', remedy: 'write them under spring.cloud.gateway.routes or zuul.routes' },
  { sign: /\bKeyResolver\b/, what: 'a KeyResolver', remedy: 'name it in rollcall.gateway.key-resolvers' },
  { sign: /\b(Zuul)?FallbackProvider\b/, what: 'a fallback', remedy: 'write it under rollcall.gateway.fallbacks' },
  { sign: /\b(Cors(Web)?Filter|CorsConfiguration|CorsRegistry)\b/, what: 'CORS rules', remedy: 'write them under rollcall.gateway.cors' },
  { sign: /\b(ReactorServiceInstanceLoadBalancer|ServiceInstanceListSupplier|AbstractLoadBalancerRule|IRule)\b/, what: 'the choice of instances', remedy: 'name a rule under ribbon, or give a balancer to createGateway' },
  { sign: /\b(\w*WebExceptionHandler|ErrorController|DefaultErrorAttributes)\b/, what: 'error pages', remedy: "write them as one of a module's error filters" },
  { sign: /@(Rest)?Controller\b/, what: 'a controller', remedy: 'write its answers under rollcall.gateway.local, and route to them with forward:' },
  { sign: /\b(Reactive)?Resilience4JCircuitBreakerFactory\b/, what: 'the tuning of circuits', remedy: 'write it under resilience4j' },
];

/** Searches the sources of the Maven or Gradle project that a settings file lies in. It goes by names, and runs nothing. */
export function javaSourcesBeside(settingsFile: string | undefined): JavaSources {
  const buildFile = settingsFile && buildFileAbove(settingsFile);
  if (!buildFile) return { roles: [], gateway: undefined, parts: [] };
  const project = dirname(buildFile);
  const roles = new Set<JavaRole>();
  let gateway: JavaSources['gateway'];
  const noteRoles = (code: string): void => {
    gateway ??= (['spring', 'zuul'] as const).find((kind) => GATEWAYS[kind].test(code));
    for (const [role, sign] of Object.entries(ROLES)) if (sign.test(code)) roles.add(role as JavaRole);
  };
  const parts = sourcesIn(join(project, 'src', 'main')).flatMap((file) => {
    const code = codeOf(textOf(file));
    noteRoles(code);
    return PARTS.filter(({ sign }) => sign.test(code)).map(({ what, remedy, guards }) => {
      const checksCallers = guards === 'perhaps' && MENTIONS_CREDENTIALS.test(code);
      return {
        file: relative(project, file),
        what: checksCallers ? `${what} that seems to check callers` : what,
        remedy: checksCallers ? `${remedy}, or ${GUARDS}` : remedy,
        isSecurity: guards === 'always' || checksCallers,
      };
    });
  });
  const build = buildCodeOf(buildFile);
  if (roles.size === 0) noteRoles(build);
  if (SECURITY_STARTERS.test(build) && !parts.some(({ isSecurity }) => isSecurity))
    parts.push({ file: relative(project, buildFile), what: 'a security starter', remedy: GUARDS, isSecurity: true });
  return { roles: [...roles], gateway, parts };
}

/** Whether the build file of the project that a settings file lies in names this, outside its comments. */
export function buildMentions(settingsFile: string | undefined, name: RegExp): boolean {
  const buildFile = settingsFile && buildFileAbove(settingsFile);
  return buildFile ? name.test(buildCodeOf(buildFile)) : false;
}

function buildCodeOf(buildFile: string): string {
  return codeOf(textOf(buildFile).replace(/<!--[^]*?-->/g, ''));
}

/** Without comments and imports, which name what may no longer be used. Text in quotes may hold `/*`. */
function codeOf(source: string): string {
  return source.replace(/("[^"\\\n]*(?:\\.[^"\\\n]*)*")|\/\*[^]*?(?:\*\/|$(?![^]))|\/\/.*|^import .*/gm, '$1');
}

function sourcesIn(root: string): string[] {
  const [folders, files] = [[root], [] as string[]];
  let entries = 0;
  for (const folder of folders) {
    for (const entry of orUndefined(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
      if (++entries > MAX_ENTRIES) return files.sort();
      if (entry.isDirectory() && !(folder === root && entry.name === 'resources'))
        folders.push(join(folder, entry.name));
      else if (entry.isFile() && /\.(java|kt|groovy)$/.test(entry.name)) files.push(join(folder, entry.name));
    }
  }
  return files.sort();
}
