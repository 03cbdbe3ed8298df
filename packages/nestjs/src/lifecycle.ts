import type { Server } from 'node:http';
import type { OnApplicationBootstrap, OnModuleDestroy } from '@nestjs/common';
import type { DiscoveryService, HttpAdapterHost } from '@nestjs/core';
import type { HostedService } from '@rollcall/service/frameworks';

/** Starts the service with the app, and has it drained before anything of the app is destroyed. */
export class Lifecycle implements OnApplicationBootstrap, OnModuleDestroy {
  constructor(
    private readonly service: HostedService,
    private readonly host: HttpAdapterHost,
    private readonly parts: DiscoveryService,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    for (const { instance } of [...this.parts.getProviders(), ...this.parts.getControllers()]) this.#holdBack(instance);
    const adapter = this.host.httpAdapter as HttpAdapterHost['httpAdapter'] | null | undefined;
    if (adapter?.getType() === 'fastify') this.service.guardFastify(adapter.getInstance());
    // An app with no HTTP server has nothing to register, and still looks services up.
    if (adapter) this.service.follow(adapter.getHttpServer() as Server);
    else await this.service.discovery.start();
  }

  /** What goes wrong is logged, as the rest of the app must still be shut down. */
  onModuleDestroy(): Promise<void> {
    return this.service.stop().catch((err: unknown) => {
      this.service.logger.error({ err }, 'Stopping failed');
    });
  }

  /** NestJS has no hook before `onModuleDestroy`, where apps close what their requests still need. */
  #holdBack(instance: unknown): void {
    const part = instance as Partial<OnModuleDestroy> | null | undefined;
    if (part === this || typeof part?.onModuleDestroy !== 'function') return;
    const destroy = part.onModuleDestroy.bind(part) as (...args: unknown[]) => unknown;
    Reflect.set(part, 'onModuleDestroy', (...args: unknown[]) => this.onModuleDestroy().then(() => destroy(...args)));
  }
}
