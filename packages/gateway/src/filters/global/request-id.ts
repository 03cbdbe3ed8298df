import { randomUUID } from 'node:crypto';
import type { Filter } from '../../request/filter';

/** A caller's own id is kept if it is short and plain enough to be logged. */
export const requestId: Filter = {
  name: 'request-id',
  type: 'pre',
  order: -950,
  run({ request, responseHeaders }) {
    const given = request.headers['x-request-id'];
    const id = typeof given === 'string' && /^[\w.:+/=@-]{1,128}$/.test(given) ? given : randomUUID();
    request.headers['x-request-id'] = responseHeaders['x-request-id'] = id;
  },
};
