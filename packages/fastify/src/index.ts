import { RollcallError } from '@rollcall/core';
import type { HostedServiceOptions, Service } from '@rollcall/service';
import { HostedService } from '@rollcall/service/frameworks';
import type { FastifyInstance, FastifyPluginCallback } from 'fastify';
import { hideFailedCalls } from './failed-calls';

declare module 'fastify' {
  interface FastifyInstance {
    /** Has `discovery` and `breakers`, for HTTP clients. */
    rollcall: Service;
  }
}

function rollcall(fastify: FastifyInstance, options: HostedServiceOptions, registered: (error?: Error) => void): void {
  // Inside another plugin, Fastify hands over an heir of the app, whose `close` nobody calls.
  if ('server' in Object.getPrototypeOf(fastify)) {
    registered(
      new RollcallError(
        'INVALID_OPTION',
        "Register Rollcall's plugin on the app itself, and not inside another plugin.",
      ),
    );
    return;
  }
  const closeFastify = fastify.close.bind(fastify);
  let closed: Promise<undefined> | undefined;
  const service = new HostedService({
    ...options,
    // Fastify answers 503 from the moment that it closes, so it hears of it only when callers have stopped coming.
    onClosing: () => Promise.all([(closed = closeFastify()), options.onClosing?.()]),
    onStop: async () => {
      await closed;
      await options.onStop?.();
    },
  });
  service.follow(fastify.server);
  hideFailedCalls(fastify, service.logger);
  fastify.decorate('rollcall', service);
  service.guardFastify(fastify);

  const close = (done?: (error?: unknown) => void) => {
    const stopped = service.stop().then(() => closed);
    if (!done) return stopped;
    stopped.then(done, done);
    return undefined;
  };
  fastify.close = close as FastifyInstance['close'];
  registered();
}

/**
 * Registers the app once it listens, serves the actuator, and drains at `close()`, SIGTERM and SIGINT.
 *
 * @example
 * await fastify.register(rollcallPlugin, { name: 'orders' });
 * await fastify.listen({ port: 3000 });
 */
export const rollcallPlugin: FastifyPluginCallback<HostedServiceOptions> = Object.assign(rollcall, {
  // What fastify-plugin would set, so that the decorator reaches the whole app.
  [Symbol.for('skip-override')]: true,
  [Symbol.for('plugin-meta')]: { name: 'rollcall', fastify: '5.x' },
});
