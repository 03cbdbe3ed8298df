import type { DynamicModule, FactoryProvider, ModuleMetadata, Provider } from '@nestjs/common';
import { ApplicationConfig, DiscoveryModule, DiscoveryService, HttpAdapterHost } from '@nestjs/core';
import { Breakers } from '@rollcall/breaker';
import { DiscoveryClient } from '@rollcall/client';
import { type HostedServiceOptions, Service } from '@rollcall/service';
import { HostedService } from '@rollcall/service/frameworks';
import { FailedCallFilter } from './failed-call-filter';
import { RollcallHealthIndicator } from './health-indicator';
import { Lifecycle } from './lifecycle';

const OPTIONS = Symbol('Rollcall options');

export type RollcallModuleAsyncOptions = Pick<ModuleMetadata, 'imports'> &
  Pick<FactoryProvider<HostedServiceOptions>, 'inject' | 'useFactory'>;

function createService(options: HostedServiceOptions): HostedService {
  const service: HostedService = new HostedService({
    ...options,
    onClosing: async () => {
      try {
        await options.onClosing?.();
      } finally {
        service.endUpgrades();
      }
    },
  });
  return service;
}

function fromService(provide: FactoryProvider['provide'], useFactory: (service: Service) => unknown): Provider {
  return { provide, inject: [Service], useFactory };
}

/**
 * Registers the app once it listens, serves the actuator, and drains before the app shuts down. Any module can then inject
 * `Service`, `DiscoveryClient`, `Breakers` and `RollcallHealthIndicator`.
 */
// eslint-disable-next-line @typescript-eslint/no-extraneous-class -- NestJS knows a module by its class
export class RollcallModule {
  static forRoot(options: HostedServiceOptions): DynamicModule {
    return RollcallModule.forRootAsync({ useFactory: () => options });
  }

  /** For options that need other providers, as health indicators do. */
  static forRootAsync({ imports = [], inject, useFactory }: RollcallModuleAsyncOptions): DynamicModule {
    return {
      module: RollcallModule,
      global: true,
      imports: [DiscoveryModule, ...imports],
      providers: [
        { provide: OPTIONS, inject, useFactory },
        { provide: Service, inject: [OPTIONS], useFactory: createService },
        fromService(DiscoveryClient, ({ discovery }) => discovery),
        fromService(Breakers, ({ breakers }) => breakers),
        fromService(RollcallHealthIndicator, (service) => new RollcallHealthIndicator(service)),
        {
          provide: Lifecycle,
          inject: [Service, HttpAdapterHost, DiscoveryService],
          useFactory: (...parts: ConstructorParameters<typeof Lifecycle>) => new Lifecycle(...parts),
        },
        {
          provide: FailedCallFilter,
          inject: [Service, HttpAdapterHost, ApplicationConfig],
          // Filters are tried from the last to the first, and none of the app's is added as early as this.
          useFactory: (service: Service, host: HttpAdapterHost, config: ApplicationConfig) => {
            const filter = new FailedCallFilter(service, host);
            config.addGlobalFilter(filter);
            return filter;
          },
        },
      ],
      exports: [Service, DiscoveryClient, Breakers, RollcallHealthIndicator],
    };
  }
}
