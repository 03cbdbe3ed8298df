import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import type { Logger } from '@rollcall/core';
import { sendText } from '@rollcall/wire/serving';
import finalhandler from 'finalhandler';
import { FOR_HONO, isKoa, type KoaApp } from './app-checks';
import { answerFailedCall, isFailedCall } from './frameworks/failed-calls';

interface ExpressApp {
  handle(request: IncomingMessage, response: ServerResponse, done: (error?: unknown) => void): void;
  get(setting: 'env'): string;
}

/** Runs an app, and answers for it where a failed call has passed all of its own error handlers. */
export function listenerOf(app: RequestListener | KoaApp, logger: Logger): RequestListener {
  if (isKoa(app)) return koaListener(app, logger);
  return isExpress(app) ? expressListener(app, logger) : plainListener(app, logger);
}

/** Does the same for a server that was made with an express app. */
export function coverExpressIn(server: Server, logger: Logger): void {
  for (const listener of server.listeners('request') as RequestListener[])
    if (isExpress(listener)) server.off('request', listener).on('request', expressListener(listener, logger));
}

function isExpress(app: RequestListener): app is RequestListener & ExpressApp {
  return 'handle' in app && 'set' in app;
}

function expressListener(app: ExpressApp, logger: Logger): RequestListener {
  const onerror = (err: unknown): void => {
    logger.error({ err }, 'A request failed');
  };
  return (request, response) => {
    app.handle(request, response, (error) => {
      if (isFailedCall(error)) answerFailedCall(logger, error, response);
      // What express ends with when it is given no other ending.
      else finalhandler(request, response, { env: app.get('env'), onerror })(error);
    });
  };
}

function koaListener(app: KoaApp, logger: Logger): RequestListener {
  app.middleware.unshift(async (context: { res: ServerResponse; respond?: boolean }, next: () => Promise<unknown>) => {
    try {
      await next();
    } catch (error) {
      if (!isFailedCall(error)) throw error;
      context.respond = false;
      answerFailedCall(logger, error, context.res);
    }
  });
  // Made at the first request, as routes may be added until the service starts.
  let listener: RequestListener | undefined;
  return (request, response) => {
    (listener ??= app.callback())(request, response);
  };
}

function plainListener(app: (...args: Parameters<RequestListener>) => unknown, logger: Logger): RequestListener {
  return (request, response) => {
    // A handler in the style of `fetch` looks like a listener until it returns a `Response`, and its caller would hang.
    const check = (result: unknown): void => {
      if (response.headersSent || (result as Partial<Response> | undefined)?.bodyUsed === undefined) return;
      logger.error({}, `The app returned a Response, so it is no request listener. ${FOR_HONO}`);
      sendText(response, 500, 'The service is set up wrongly; its log has the cause.');
    };
    const result = app(request, response);
    if (!(result instanceof Promise)) {
      check(result);
      return;
    }
    void result.then(check, (error: unknown) => {
      if (!isFailedCall(error)) throw error;
      answerFailedCall(logger, error, response);
    });
  };
}
