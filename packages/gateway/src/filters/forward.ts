import type { Filter } from '../filter';
import { GatewayError } from '../problem';
import type { Upstreams } from '../upstreams';

export function forward(upstreams: Upstreams): Filter {
  return {
    name: 'forward',
    type: 'route',
    order: 10,
    async run(context) {
      if (!context.route) throw new GatewayError(404, 'No route matches this path.');
      context.response = await upstreams.send(context.route.service, context);
    },
  };
}
