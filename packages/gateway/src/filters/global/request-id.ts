import { randomUUID } from 'node:crypto';
import { type Filter, rehearsable } from '../../request/filter';

/** A caller's own id is kept if it is short and plain enough to be logged. `header` is in lower case. */
export function requestId(header: string): Filter {
  return rehearsable({
    name: 'request-id',
    type: 'pre',
    order: -950,
    run({ request, responseHeaders }) {
      const given = request.headers[header];
      const id = typeof given === 'string' && /^[\w.:+/=@-]{1,128}$/.test(given) ? given : randomUUID();
      request.headers[header] = responseHeaders[header] = id;
    },
  });
}
