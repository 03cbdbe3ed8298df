import { createServer, type Server } from 'node:http';
import { Service } from '../service';
import type { ServiceOptions } from '../service-options';

/** The framework makes the server, and says where it listens. */
export type HostedServiceOptions = Omit<ServiceOptions, 'app' | 'port' | 'host' | 'tls'>;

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

  override endUpgrades(): void {
    super.endUpgrades();
  }
}
