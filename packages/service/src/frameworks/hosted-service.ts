import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { Service } from '../service';
import type { ServiceOptions } from '../service-options';

/** The framework makes the server, and says where it listens. */
export type HostedServiceOptions = Omit<ServiceOptions, 'app' | 'port' | 'host' | 'tls'>;

interface FastifyHooks {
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

  /** Where `localhost` has two addresses, Fastify listens on the second with a server of its own. */
  guardFastify(fastify: FastifyHooks): void {
    const { screen } = this;
    if (!screen) return;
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
