import { messageOf, quote } from '@rollcall/core/errors';
import { option, type OptionsOf, requireRange } from '@rollcall/core/options';
import { relaxed } from '@rollcall/core/settings';
import { Args, argumentsOf, nameOf } from '../filters/args';
import { ROUTE_FILTERS, UNSUPPORTED_STEPS } from '../filters/route-filters';
import type { BuildContext, CompiledRoute, Predicate, RouteFilter, StepFactory } from '../filters/step';
import type { Policy, RouteDefinition, StepDefinition, Target } from '../request/route';
import { PREDICATES } from './predicates';
import type { RouteReport } from './route-report';

type Factories<Step> = Readonly<Record<string, StepFactory<Step>>>;

export const EXTENSION_OPTIONS = {
  /** Conditions of your own, by the name under which routes use them. */
  predicates: option.value<Readonly<Record<string, StepFactory<Predicate>>>>(),
  /** Filters of your own, by the name under which routes use them. */
  routeFilters: option.value<Readonly<Record<string, StepFactory<RouteFilter>>>>(),
};

/** What all the routes of one set of rules are built with. */
export interface RouteBuilding extends OptionsOf<typeof EXTENSION_OPTIONS>, Omit<BuildContext, 'routeId'> {
  defaultFilters?: readonly StepDefinition[];
}

const RESTORE_BASE_PATH: RouteFilter = {
  isRehearsable: true,
  before({ request, routing }) {
    request.path = routing.basePath + request.path;
  },
};

/** Tells the report of every fault. A route with one must not be used: skipping one of its steps could open a hole. */
export function compileRoute(
  definition: RouteDefinition,
  building: RouteBuilding,
  report: RouteReport,
  isAutomatic = false,
): CompiledRoute {
  const { id, uri, predicates = [], filters = [], timeoutMs, connectTimeoutMs, retryable, http2 } = definition;
  const { limiter, weights, caches, tokenSources, defaultFilters = [], routeFilters = {} } = building;
  const context = { routeId: id, limiter, weights, caches, tokenSources };
  const own = isAutomatic ? 'The route for each service' : `The route ${quote(id)}`;

  const filterNames = new Map<RouteFilter, string>();
  const filterOf = (step: StepDefinition | undefined, subject: string): RouteFilter[] => {
    if (step === undefined) return [];
    return report.attempt(subject, (slip) => {
      const filter = buildStep('filter', step, [routeFilters, ROUTE_FILTERS], context, slip);
      filterNames.set(filter, nameOf(step));
      // A filter of the user's own is most often a check of who is calling.
      return Object.hasOwn(routeFilters, nameOf(step))
        ? Object.assign(filter, { isGuard: filter.isGuard ?? true })
        : filter;
    });
  };
  // As in Spring, the two lists are numbered apart and then merged.
  const built = Array.from({ length: Math.max(defaultFilters.length, filters.length) }, (_, index) => [
    ...filterOf(defaultFilters[index], 'A default filter'),
    ...filterOf(filters[index], own),
  ]).flat();
  const [target = { kind: 'none' }] = report.attempt(own, () => {
    requireRange({ timeoutMs: timeoutMs || 1, connectTimeoutMs: connectTimeoutMs ?? 1 }, 1);
    return parseTarget(uri);
  });
  const circuits = built.flatMap(({ circuit }) => circuit ?? []);
  const policy: Policy = {
    timeoutMs,
    connectTimeoutMs,
    http2,
    retry: retryable ? {} : { statuses: [] },
    ...(retryable === false && { isRepeatable: false }),
    circuits: circuits.length > 0 ? circuits : undefined,
  };
  return {
    id,
    definition,
    target,
    predicates: predicates.flatMap((step) =>
      report.attempt(own, (slip) =>
        buildStep('predicate', step, [building.predicates ?? {}, PREDICATES], context, slip),
      ),
    ),
    filters: [
      ...(definition.keepsBasePath ? [RESTORE_BASE_PATH] : []),
      ...built.filter(({ isLast }) => !isLast),
      ...built.filter(({ isLast }) => isLast),
    ],
    filterNames,
    policy: built.reduce((merged, filter) => ({ ...merged, ...filter.policy }), policy),
    isAutomatic,
  };
}

function buildStep<Step>(
  kind: string,
  step: StepDefinition,
  tables: readonly Factories<Step>[],
  context: BuildContext,
  slip: (problem: string) => void,
): Step {
  const name = nameOf(step);
  const factory = tables.find((table) => Object.hasOwn(table, name))?.[name];
  if (!factory) throw new Error(whyUnknown(kind, step, tables));
  try {
    const args = new Args(step, factory.fields ?? [], factory.aliases);
    const made = factory.create(args, context);
    for (const problem of args.slips) slip(`in the ${kind} ${name}, ${problem}`);
    return made;
  } catch (cause) {
    throw new Error(`in the ${kind} ${name}, ${messageOf(cause)}`, { cause });
  }
}

function whyUnknown(kind: string, step: StepDefinition, tables: readonly Factories<unknown>[]): string {
  const name = nameOf(step);
  // `- Path: /a` is a slip for `- Path=/a`.
  if (name === '')
    return `the step ${quote(argumentsOf(step)[0]?.[0] ?? '')} must be written as Name=value, or with name and args`;
  const remedy = UNSUPPORTED_STEPS.get(name);
  if (remedy) return `the ${kind} ${quote(name)} is one of Spring's own that is not supported; ${remedy}`;
  const meant = tables.flatMap((table) => Object.keys(table)).find((each) => relaxed(each) === relaxed(name));
  if (meant) return `the ${kind} ${quote(name)} is unknown; did you mean ${meant}?`;
  return `the ${kind} ${quote(name)} is unknown, and not one of Spring's; correct it or, if it is your own, supply it from a module, whose code is loaded at the start`;
}

/** Undefined unless it is an `lb:` URI. */
export function serviceTarget(uri: string): Extract<Target, { kind: 'service' }> | undefined {
  const [, scheme, service] = /^lb:(?:(ws|http)s?:)?\/\/([^\s"':/]+)(?::\d+)?(?:\/|$)/i.exec(uri) ?? [];
  if (service === undefined) return undefined;
  return {
    kind: 'service',
    service: service.toLowerCase(),
    scheme: scheme === undefined ? undefined : /^lb:\w+s:/i.test(uri) ? 'https' : 'http',
  };
}

function parseTarget(uri: string): Target {
  if (uri === '') throw new Error('it needs a uri');
  const balanced = serviceTarget(uri);
  if (balanced) return balanced;
  if (/^forward:(\/|$)/.test(uri))
    return { kind: 'forward', path: uri.replace(/^forward:(\/\/(?=\/))?/, '') || undefined };
  if (uri.startsWith('no:')) return { kind: 'none' };
  const url = /^(http|ws)s?:\/\//i.test(uri) && URL.canParse(uri) ? new URL(uri) : undefined;
  if (url && !url.username && !url.password) return { kind: 'url', origin: url.origin.replace(/^ws/, 'http') };
  throw new Error(
    'its uri must be lb://service, an http(s) or ws(s) URL without credentials, forward:/path or no://op',
  );
}
