import { AsyncLocalStorage } from 'node:async_hooks';
import type { IncomingHttpHeaders } from 'node:http';
import type { Handler } from './handler';

/** One incoming request, as the calls made on its behalf see it. Its identity keys what lives as long as it does. */
export interface RequestScope {
  readonly headers: IncomingHttpHeaders;
}

// The one object that the packages share by import. It holds nothing outside a request, and costs nothing until used.
const storage = new AsyncLocalStorage<RequestScope | undefined>();

export function currentRequestScope(): RequestScope | undefined {
  return storage.getStore();
}

/** For work that is no HTTP request, such as a job from a queue. Undefined runs the work outside any scope. */
export function runInRequestScope<Result>(scope: RequestScope | undefined, work: () => Result): Result {
  return storage.run(scope, work);
}

/** Middleware that opens a scope for each request. `@rollcall/service` applies it by itself. */
export const requestScope: Handler = (request, _response, next) => {
  const scope = { headers: request.headers };
  // The body's events come from the socket, which belongs to no one request.
  const emit = request.emit.bind(request);
  request.emit = (event: string, ...args: unknown[]) => storage.run(scope, emit, event, ...args);
  if (next) storage.run(scope, next);
};
