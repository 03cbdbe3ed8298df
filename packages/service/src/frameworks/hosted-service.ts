import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { Service } from '../service';
import type { ServiceOptions } from '../service-options';

/** The framework makes the server, and says where it listens. */
export type HostedServiceOptions = Omit<ServiceOptions, 'app' | 'port' | 'host' | 'tls'>;

interface FastifyHooks {
  listen(...args: unknown[]): unknown;
  addHook(
    name: 'onRequest',
    hook: (request: { raw: IncomingMessage }, reply: { raw: ServerResponse }, done: () => void) => void,
  ): unknown;
}

/** A service inside a framework. It starts when the framework's server begins to listen. */
export class HostedService extends Service {
  constructor(options: HostedServiceOptions) {
    super({ ...options, app: createServer() });
  }

  follow(server: Server): void {
    this.adopt(server);
    server.once('listening', () => {
      // Nobody awaits this. The service has stopped by then, so the process ends.
      this.start().catch((err: unknown) => {
        this.logger.error({ err }, 'The service could not start');
        process.exitCode = 1;
      });
    });
  }

  /** The hook covers what passes no server, such as `inject`, and gives Fastify's request the user. */
  guardFastify(fastify: FastifyHooks): void {
    const { screen } = this;
    if (!screen) return;
    // Where `localhost` has two addresses, Fastify would listen on the second with a server that nothing guards.
    const listen = fastify.listen.bind(fastify);
    fastify.listen = (first?: unknown, ...rest: unknown[]) => {
      const [options = {}, ...others] = (typeof first === 'function' ? [{}, first] : [first, ...rest]) as [
        { host?: string; path?: string } | undefined,
        ...unknown[],
      ];
      const isLocal = options.path === undefined && (options.host ?? 'localhost') === 'localhost';
      return listen(isLocal ? { ...options, host: '127.0.0.1' } : options, ...others);
    };
    fastify.addHook('onRequest', (request, reply, done) => {
      screen(request.raw, reply.raw, () => {
        Object.assign(request, { user: (request.raw as { user?: unknown }).user });
        done();
      });
    });
  }

  override endUpgrades(): void {
    super.endUpgrades();
  }
}
