import type { Filter } from '../filter';
import type { RouteLocator } from '../route';

/** At Zuul's order for the same step. An earlier filter may choose the route itself. */
export function chooseRoute(locator: RouteLocator): Filter {
  return {
    name: 'choose-route',
    type: 'pre',
    order: 5,
    shouldFilter: ({ route, response }) => !route && !response,
    run(context) {
      const { request } = context;
      const match = locator.match(request.path);
      if (!match) return;
      context.route = match.route;
      request.path = request.path.slice(match.strippedPrefix.length) || '/';
      request.headers['x-forwarded-prefix'] = match.strippedPrefix;
    },
  };
}
