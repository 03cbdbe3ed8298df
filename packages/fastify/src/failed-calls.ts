import type { Logger } from '@rollcall/core';
import { BAD_GATEWAY, isFailedCall, logFailedCall } from '@rollcall/service/frameworks';
import type { FastifyInstance, FastifyReply } from 'fastify';

/**
 * Answers a plain 502 where Fastify would render a failed call. It takes hooks, as an app has room for only one error
 * handler, and that is the user's.
 */
export function hideFailedCalls(fastify: FastifyInstance, logger: Logger): void {
  // An error handler either sends a reply of its own, or passes the error on by sending that.
  const lastSent = new WeakMap<FastifyReply, unknown>();
  fastify.addHook('onError', (_request, reply, _error, done) => {
    const send = reply.send.bind(reply);
    reply.send = (payload) => {
      lastSent.set(reply, payload);
      return send(payload);
    };
    done();
  });
  fastify.addHook('onSend', (request, reply, payload, done) => {
    const error = lastSent.get(reply);
    if (!isFailedCall(error)) {
      done(null, payload);
      return;
    }
    logFailedCall(logger, error, request.raw);
    reply.code(BAD_GATEWAY.statusCode).removeHeader('content-length');
    done(null, JSON.stringify(BAD_GATEWAY));
  });
}
