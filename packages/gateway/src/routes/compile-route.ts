import { RollcallError } from '@rollcall/core';
import { messageOf, quote, requireRange } from '@rollcall/core/internal';
import type { Policy, RouteDefinition, StepDefinition, Target } from './route';
import { Args, nameOf } from './steps/args';
import { FLOW_FILTERS } from './steps/flow-filters';
import { HEADER_FILTERS } from './steps/header-filters';
import { PREDICATES } from './steps/predicates';
import type { BuildContext, CompiledRoute, Predicate, RouteFilter, StepFactory } from './steps/step';
import { TARGET_FILTERS } from './steps/target-filters';

const ROUTE_FILTERS = { ...TARGET_FILTERS, ...HEADER_FILTERS, ...FLOW_FILTERS };

/** Predicates and route filters of the user's own, by the names that routes call them. */
export interface Extensions {
  predicates?: Readonly<Record<string, StepFactory<Predicate>>>;
  routeFilters?: Readonly<Record<string, StepFactory<RouteFilter>>>;
}

export interface RouteBuilding extends Extensions, Omit<BuildContext, 'routeId'> {
  defaultFilters?: readonly StepDefinition[];
}

/** Refuses a route that it cannot build whole: skipping one of its steps could open a hole. */
export function compileRoute(definition: RouteDefinition, building: RouteBuilding, isAutomatic = false): CompiledRoute {
  const { id, uri, predicates = [], filters = [], timeoutMs, connectTimeoutMs, retryable } = definition;
  const { limiter, weights, defaultFilters = [] } = building;

  const build = <Step>(
    kind: string,
    step: StepDefinition,
    ...tables: (Readonly<Record<string, StepFactory<Step>>> | undefined)[]
  ): Step => {
    const name = nameOf(step);
    const factory = tables.find((table) => table && Object.hasOwn(table, name))?.[name];
    if (!factory) throw new Error(`the ${kind} ${quote(name)} is unknown; correct it, or supply it from a module`);
    try {
      return factory.create(new Args(step, factory.fields ?? []), { routeId: id, limiter, weights });
    } catch (cause) {
      throw new Error(`in the ${kind} ${name}, ${messageOf(cause)}`, { cause });
    }
  };
  // As in Spring, the two lists are numbered apart and then merged.
  const steps = Array.from({ length: Math.max(defaultFilters.length, filters.length) }, (_, index) => [
    defaultFilters[index],
    filters[index],
  ]);

  try {
    requireRange({ timeoutMs: timeoutMs || 1, connectTimeoutMs: connectTimeoutMs ?? 1 }, 1);
    const built = steps.flat().flatMap((step) => {
      if (step === undefined) return [];
      const filter = build('filter', step, building.routeFilters, ROUTE_FILTERS);
      // A filter of the user's own is most often a check of who is calling.
      return Object.hasOwn(building.routeFilters ?? {}, nameOf(step))
        ? Object.assign(filter, { isGuard: filter.isGuard ?? true })
        : filter;
    });
    const own: Policy = {
      timeoutMs,
      connectTimeoutMs,
      retry: retryable ? {} : { statuses: [] },
      ...(retryable === false && { retryMethods: [] }),
    };
    const policy = built.reduce((merged, filter) => ({ ...merged, ...filter.policy }), own);
    return {
      id,
      definition,
      target: parseTarget(uri),
      predicates: predicates.map((step) => build('predicate', step, building.predicates, PREDICATES)),
      filters: built,
      policy,
      isAutomatic,
    };
  } catch (cause) {
    const reason = messageOf(cause).replace(/\.$/, '');
    throw new RollcallError('INVALID_OPTION', `The route ${quote(id)} cannot be used: ${reason}.`, { cause });
  }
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
