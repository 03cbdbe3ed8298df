import type { RequestListener } from 'node:http';
import { Server } from 'node:net';
import { RollcallError } from '@rollcall/core';

/** As much of a Koa app as the service uses. */
export interface KoaApp {
  middleware: unknown[];
  callback(): RequestListener;
}

export const FOR_HONO = 'For Hono, pass getRequestListener(app.fetch), from @hono/node-server.';

/** What to do with a thing that is no listener, by a member that gives it away. */
const REMEDIES = {
  addHook: "For Fastify, register Rollcall's plugin, or pass app.server after app.ready().",
  getHttpServer: "For NestJS, import Rollcall's module, or pass app.getHttpServer() after app.init().",
  fetch: FOR_HONO,
  updateSettings: 'An HTTP/2 server cannot be adopted.',
  Router: 'This is express itself; pass express().',
  route: 'This is a router; pass express().use(router).',
};

export function isKoa(app: unknown): app is KoaApp {
  return typeof app === 'object' && app !== null && 'callback' in app && 'middleware' in app;
}

export function checkApp(app: unknown): void {
  if (isKoa(app)) return;
  const isPartOfExpress = (listener: object): boolean =>
    'Router' in listener || ('route' in listener && !('listen' in listener));
  if (typeof app === 'function' ? !isPartOfExpress(app) : app instanceof Server && 'closeIdleConnections' in app)
    return;
  const [, remedy = ''] = Object.entries(REMEDIES).find(([member]) => member in Object(app)) ?? [];
  const message = `Set app to an express or Koa app, a request listener or an HTTP server. ${remedy}`;
  throw new RollcallError('INVALID_OPTION', message.trim());
}
