import type { RequestListener } from 'node:http';
import { Server } from 'node:net';
import { type Logger, RollcallError } from '@rollcall/core';
import { sendText } from '@rollcall/core/internal';

const FOR_HONO = 'For Hono, pass getRequestListener(app.fetch), from @hono/node-server.';

/** What to do with a thing that is no listener, by a member that gives it away. */
const REMEDIES = {
  addHook: "For Fastify, register Rollcall's plugin, or pass app.server after app.ready().",
  getHttpServer: "For NestJS, import Rollcall's module, or pass app.getHttpServer() after app.init().",
  callback: 'For Koa, pass app.callback().',
  fetch: FOR_HONO,
  updateSettings: 'An HTTP/2 server cannot be adopted.',
  Router: 'This is express itself; pass express().',
  route: 'This is a router; pass express().use(router).',
};

export function checkApp(app: unknown): void {
  const isPartOfExpress = (listener: object): boolean =>
    'Router' in listener || ('route' in listener && !('listen' in listener));
  if (typeof app === 'function' ? !isPartOfExpress(app) : app instanceof Server && 'closeIdleConnections' in app)
    return;
  const [, remedy = ''] = Object.entries(REMEDIES).find(([member]) => member in Object(app)) ?? [];
  const message = `Set app to an express app, a request listener or an HTTP server. ${remedy}`;
  throw new RollcallError('INVALID_OPTION', message.trim());
}

/** A handler in the style of `fetch` looks like a listener until it returns a `Response`, and its caller would hang. */
export function checkedListener(
  app: (...args: Parameters<RequestListener>) => unknown,
  logger: Logger,
): RequestListener {
  return (request, response) => {
    const check = (result: unknown): void => {
      if (response.headersSent || (result as Partial<Response> | undefined)?.bodyUsed === undefined) return;
      logger.error({}, `The app returned a Response, so it is no request listener. ${FOR_HONO}`);
      sendText(response, 500, 'The service is set up wrongly; its log has the cause.');
    };
    const result = app(request, response);
    if (result instanceof Promise) void result.then(check);
    else check(result);
  };
}
