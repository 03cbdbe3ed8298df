// Leads a made-up request through a gateway's own chain and router, and notes what it meets. Whatever could dial, count
// or run a module's filter has a stand-in, and everything else is the real thing.
import { Readable } from 'node:stream';
import { messageOf } from '@rollcall/core/errors';
import { silentLogger } from '@rollcall/core/logging';
import { askedVersion, VERSION_HEADER } from '@rollcall/core/model';
import type { RequestPath } from '@rollcall/identity/paths';
import type { Caller } from '@rollcall/wire/inbound';
import { StaticFiles } from '../files/static-files';
import type { CompiledRoute, RouteFilter } from '../filters/step';
import type { RemoteTarget } from '../forwarding/service-pool';
import type { Admit } from '../guards/door';
import { FilterChain } from '../plan/filter-chain';
import type { GatewayRules } from '../plan/options';
import type { Plan } from '../plan/plan';
import { RequestContext } from '../request/context';
import { type Filter, pretendToAnswer } from '../request/filter';
import { isGatewayError, problemOf, refusal } from '../request/problem';
import { LocalAnswers } from '../routing/local-answers';
import { routing, type RoutingParts } from '../routing/router';
import { type AccessVerdict, accessVerdictOf } from './access-verdict';
import { type NearMiss, nearMisses } from './near-misses';
import { shownTarget } from './shown-target';

export interface Step {
  name: string;
  /** It is a module's, and so was not run. It may refuse or change the request. */
  isOwn: boolean;
}

export type Outcome =
  /** `to` is `lb://service` or an origin. `version` is what a request to a service has in `x-version`. */
  | { kind: 'forwarded'; to: string; path: string; query: string; version?: { name: string; isTrusted: boolean } }
  | { kind: 'answered'; by: string }
  | { kind: 'refused'; status: number; code: string; reason: string };

export interface Course {
  /** The gateway's pre and route filters that the request meets, in order. */
  filters: Step[];
  /** One for the request's own path, and one for each that it is forwarded to. None if the gateway has no guard. */
  access: AccessVerdict[];
  /** Routes that are tried earlier and fit the path, but fail another predicate. */
  passedOver: NearMiss[];
  /** The one that takes it, and then any that `forward:` leads to. */
  routes: { route: CompiledRoute; filters: Step[] }[];
  outcome: Outcome;
}

export class Rehearsal {
  readonly #course: Omit<Course, 'outcome'> = { filters: [], access: [], passedOver: [], routes: [] };
  /** The router tells routes apart by their identity. */
  readonly #standIns = new Map<CompiledRoute, CompiledRoute>();
  #outcome: Outcome | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly rules: GatewayRules,
  ) {}

  async run(caller: Caller): Promise<Course> {
    const { enabled, routers, door } = this.plan.parts;
    const ownRouters = routing(this.#routingParts());
    const filters = enabled.flatMap((filter) => {
      if (filter.type !== 'pre' && filter.type !== 'route') return [];
      if (filter === door.gate)
        return { ...filter, run: (context: RequestContext) => this.#admit(context, context.path) };
      return ownRouters[routers.indexOf(filter)] ?? this.#filterFor(filter);
    });
    const context = await new Promise<RequestContext>((resolve) => {
      new FilterChain(filters, silentLogger).run(new RequestContext(caller, this.plan.helpers), resolve);
    });
    if (context.response?.body instanceof Readable) context.response.body.destroy();
    return { ...this.#course, outcome: this.#outcomeOf(context) };
  }

  #outcomeOf({ error, response, route }: RequestContext): Outcome {
    if (error === undefined && response)
      return this.#outcome ?? { kind: 'answered', by: route ? 'the route, which calls no service' : 'a static file' };
    const failure = error ?? refusal('NO_ROUTE', 'The filter that forwards requests is disabled.');
    const { status, code, detail } = problemOf(failure);
    const cause = isGatewayError(failure) ? failure.cause : failure;
    return {
      kind: 'refused',
      status,
      code,
      reason: cause === undefined ? this.#inDetail(code, detail) : messageOf(cause),
    };
  }

  #inDetail(code: string, detail: string): string {
    if (code !== 'NO_ROUTE') return detail;
    const { routes, automaticRoutes = routes === undefined } = this.rules;
    const other = this.#course.passedOver.length > 0 ? ' other' : '';
    return `No${other} route has a Path that fits${automaticRoutes ? '' : ', and automatic routes are off'}.`;
  }

  #filterFor(filter: Filter): Filter {
    const { name, type, order } = filter;
    const isOwn = this.rules.filters?.includes(filter) ?? false;
    const run = async (context: RequestContext): Promise<void> => {
      const { filters } = this.#course;
      if (!filters.some((each) => each.name === name && each.isOwn === isOwn)) filters.push({ name, isOwn });
      if (isOwn || context.response) return;
      await filter.rehearse?.(context);
      this.#noteAnswer(context, `the filter ${name}`);
    };
    return { name, type, order, run, shouldFilter: isOwn ? undefined : filter.shouldFilter?.bind(filter) };
  }

  readonly #admit: Admit = (context, path) => {
    const demand = this.plan.parts.door.demandOn?.(context, path);
    if (!demand) return undefined;
    const { verdict, denial } = accessVerdictOf(demand, this.rules, path);
    this.#course.access.push(verdict);
    if (denial) throw denial;
    return undefined;
  };

  #routingParts(): RoutingParts {
    const { table } = this.plan;
    const { local = {}, staticFiles } = this.rules;
    const answers = Object.keys(local).map((key) => {
      const answer = () => {
        this.#outcome = { kind: 'answered', by: `the local answer ${key}` };
        return { status: 200, headers: {} };
      };
      return [key, answer] as const;
    });
    return {
      table: {
        exposure: table.exposure,
        ignores: table.ignores.bind(table),
        mayBeUnknownService: table.mayBeUnknownService.bind(table),
        refusalOf: table.refusalOf.bind(table),
        match: this.#match.bind(this),
      },
      send: this.#send.bind(this),
      services: { outerCommandFor: () => undefined },
      local: new LocalAnswers(Object.fromEntries(answers)),
      files: staticFiles && new StaticFiles(staticFiles, this.#admit),
      admit: this.#admit,
      addForwardedPrefix: false,
    };
  }

  #match(context: RequestContext, path: RequestPath): ReturnType<Plan['table']['match']> {
    const { table } = this.plan;
    const found = table.match(context, path);
    if (!table.ignores(path)) this.#course.passedOver.push(...nearMisses(table.list(), found?.route, context, path));
    if (!found) return undefined;
    const route = this.#standIns.get(found.route) ?? this.#routeFor(found.route);
    this.#standIns.set(found.route, route);
    return { ...found, route };
  }

  #routeFor(route: CompiledRoute): CompiledRoute {
    const steps = route.filters.flatMap((filter) => {
      const name = route.filterNames.get(filter);
      return name === undefined ? [] : { name, isOwn: Object.hasOwn(this.rules.routeFilters ?? {}, name) };
    });
    const enter: RouteFilter = { before: () => void this.#course.routes.push({ route, filters: steps }) };
    const rehearsed = route.filters
      .filter(({ isRehearsable }) => isRehearsable)
      .map((filter) => ({
        before: async (context: RequestContext) => {
          await filter.before?.(context);
          this.#noteAnswer(context, `the filter ${route.filterNames.get(filter) ?? ''}`);
        },
      }));
    return { ...route, filters: [enter, ...rehearsed] };
  }

  #send(context: RequestContext, target: RemoteTarget): Promise<void> {
    const to = target.kind === 'service' ? `lb://${target.service}` : target.origin;
    const { headers } = context.request;
    const asked = askedVersion(headers);
    const name = target.kind === 'service' ? (asked ?? headers[VERSION_HEADER]?.toString()) : undefined;
    const version = name ? { name, isTrusted: asked !== undefined } : undefined;
    this.#outcome = { kind: 'forwarded', to, ...shownTarget(context.request, context.incoming.url), version };
    pretendToAnswer(context);
    return Promise.resolve();
  }

  #noteAnswer({ response }: RequestContext, by: string): void {
    if (response) this.#outcome = { kind: 'answered', by };
  }
}
