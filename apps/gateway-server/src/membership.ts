import { DiscoveryClient } from '@rollcall/client';
import { connectionOptionsFrom, instanceOptionsFrom, wantsRegistration } from '@rollcall/client/settings';
import type { Logger, SettingsReader } from '@rollcall/core';
import { formatAddress, isLoopback, isWildcard } from '@rollcall/core/addresses';
import { ROLE_KEY } from '@rollcall/core/model';
import type { BoundAddress } from '@rollcall/wire/serving';

const DEFAULT_NAME = 'gateway';

export interface Listeners {
  front: BoundAddress;
  admin: BoundAddress;
  hasStream: boolean;
}

/** The gateway's own record, in the registry that it uses. The gateway reports its traffic under it. */
export class Membership {
  readonly #client: DiscoveryClient | undefined;
  readonly #instance: ReturnType<typeof instanceOptionsFrom>;

  constructor(settings: SettingsReader, logger: Logger) {
    const options = connectionOptionsFrom(settings);
    this.#instance = instanceOptionsFrom(settings);
    // Following its own app, it learns at once of a registry that has lost it.
    const services = [this.#instance.name ?? DEFAULT_NAME];
    this.#client = wantsRegistration(settings)
      ? new DiscoveryClient({ ...options, services, backupFile: undefined, failFast: false, logger })
      : undefined;
  }

  join({ front, admin, hasStream }: Listeners, gather: Parameters<DiscoveryClient['reportWith']>[0]): void {
    const client = this.#client;
    // Listening on loopback alone, it is of no use to anyone at a registry elsewhere.
    if (!client || (isLoopback(front.host) && !client.isRegistryLocal)) return;
    const { name = DEFAULT_NAME, port = front.port, metadata, ...rest } = this.#instance;
    const ipAddr = rest.ipAddr ?? (isWildcard(front.host) || rest.networks ? undefined : front.host);
    const isAdminReachable = !isLoopback(admin.host) || (ipAddr ? isLoopback(ipAddr) : client.isRegistryLocal);
    const adminUrl = ipAddr && `http://${formatAddress(ipAddr, admin.port)}/actuator`;
    client.setInstance({
      ...(adminUrl && { healthCheckUrl: `${adminUrl}/health`, statusPageUrl: `${adminUrl}/info` }),
      ...rest,
      name,
      port,
      ipAddr,
      securePort: rest.securePort ?? (front.url.startsWith('https:') ? port : undefined),
      metadata: {
        'management.port': String(admin.port),
        // An automatic route from one gateway to another would only go round.
        'rollcall.expose': 'false',
        [ROLE_KEY]: 'gateway',
        ...(hasStream && isAdminReachable && { 'hystrix.stream': '/actuator/hystrix.stream' }),
        ...metadata,
      },
    });
    client.reportWith(gather);
    void client.start();
  }

  async leave(signal: AbortSignal): Promise<void> {
    await this.#client?.stop(signal);
  }
}
