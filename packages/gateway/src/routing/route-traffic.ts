import type { TrafficBook } from '@rollcall/core';
import { withoutCredentials } from '@rollcall/core/addresses';
import { sumTraffic, type TrafficReport } from '@rollcall/core/traffic';
import { argumentsOf, nameOf } from '../filters/args';
import type { RouteDefinition, StepDefinition } from '../request/route';

/** The busiest are reported. */
const MAX_ROUTES = 200;
/** The arguments of the others may be secrets. */
const PLAIN_PREDICATES = ['Path', 'Host', 'Method'];

/** What a gateway has answered, in all and on each route, and how its calls went. */
export async function gatewayTraffic(
  book: TrafficBook,
  routes: readonly RouteDefinition[],
  nowMs: number,
): Promise<TrafficReport[]> {
  const measured = new Map((await book.routes.read(nowMs)).map((report) => [report.name, report]));
  const rateOf = ({ id }: RouteDefinition): number => measured.get(id)?.perSecond ?? 0;
  const shown = new Set(routes.toSorted((a, b) => rateOf(b) - rateOf(a)).slice(0, MAX_ROUTES));
  return [
    sumTraffic('RollcallServed', '', [...measured.values()]),
    ...(await book.readCalls(nowMs)),
    ...routes
      .filter((route) => shown.has(route))
      .map(({ id, uri, predicates = [] }) =>
        sumTraffic('RollcallRoute', id, [
          { ...measured.get(id), target: withoutSecrets(uri), matches: predicates.map(describe).join(' ') },
        ]),
      ),
  ];
}

function withoutSecrets(uri: string): string {
  return withoutCredentials(uri).replace(/\?.*/s, '');
}

function describe(step: StepDefinition): string {
  const name = nameOf(step);
  const values = argumentsOf(step).flatMap(([key, value]) => (key === 'matchTrailingSlash' ? [] : value));
  return PLAIN_PREDICATES.includes(name) ? `${name}=${values.join()}` : name;
}
