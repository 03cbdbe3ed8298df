import { type Discovery, Emitter, type Instance, RollcallError, type Status } from '@rollcall/core';
import { isLoopback, parseEndpoints } from '@rollcall/core/addresses';
import { keyOf } from '@rollcall/core/model';
import { checkOptions } from '@rollcall/core/options';
import { TrafficBook } from '@rollcall/core/traffic';
import { LocalCopy } from './cache/local-copy';
import { lookUp, LOOKUP_OPTIONS, type LookupOptions, VIP_LOOKUP_OPTIONS, type VipLookupOptions } from './cache/lookups';
import { RegistryConnection } from './connection/registry-connection';
import type { DiscoveryEvents } from './events';
import { awaitFirstTry } from './first-try';
import {
  type DiscoveryClientOptions,
  type InstanceOptions,
  resolveClientOptions,
  type ResolvedOptions,
} from './options';
import { Registration } from './registration/registration';
import type { Figures } from './registration/reporter';

/**
 * Registers this process and keeps a copy of the registry, against Rollcall or a Java Eureka.
 *
 * @example
 * const client = new DiscoveryClient({ instance: { name: 'orders', port: 3000 } });
 * await client.start();
 * client.instances('payments');
 */
export class DiscoveryClient extends Emitter<DiscoveryEvents> implements Discovery {
  readonly traffic = new TrafficBook();
  readonly serviceTls: Discovery['serviceTls'];
  readonly #options: ResolvedOptions;
  readonly #connection: RegistryConnection;
  readonly #copy: LocalCopy;
  readonly #expectsRegistry: boolean;
  #registration: Registration | undefined;
  #remoteStatus: Status | undefined;
  #started: Promise<void> | undefined;
  #stopped: Promise<void> | undefined;

  constructor(options: DiscoveryClientOptions = {}) {
    const resolved = resolveClientOptions(options);
    super(resolved.logger);
    this.serviceTls = options.serviceTls;
    this.#options = resolved;
    this.#expectsRegistry = resolved.fetch && Boolean(options.registry ?? options.registryDns);
    this.#connection = new RegistryConnection(resolved);
    this.#copy = new LocalCopy(this.#connection, resolved, {
      onChange: this.#announce.bind(this),
      onSynced: (mode) => {
        this.#checkOwnRecord({ afterSync: true });
        this.emit('synced', { mode });
      },
      onFailed: (error) => {
        this.emit('syncFailed', error);
      },
    });
    if (resolved.instance) this.setInstance(resolved.instance);
  }

  /** This instance's id, if it registers. */
  get instanceId(): string | undefined {
    return this.#registration?.record.id;
  }

  /** Whether every registry is on this machine's loopback, so that callers on other machines cannot exist. */
  get isRegistryLocal(): boolean {
    const { registry, registryDns } = this.#options;
    return !registryDns && parseEndpoints(registry).every(({ host }) => isLoopback(host));
  }

  /** True until a registry that the options name has first been read, and while it is recovering from a restart. */
  get isIncomplete(): boolean {
    return (this.#expectsRegistry && !this.#copy.hasSynced) || this.#copy.isRegistryRecovering;
  }

  /** In place of the `instance` option, for a port that is known only after listening. Call it before `start`. */
  setInstance(instance: InstanceOptions): void {
    if (this.#started) throw new RollcallError('INVALID_ARGUMENT', 'Set the instance before the client starts.');
    this.#connection.pool.zone = this.#options.zone ?? instance.zone ?? instance.metadata?.zone;
    this.#registration = new Registration(instance, this.#connection, this.#options, this.emit.bind(this));
  }

  /** How a service or a gateway sends its figures to a Rollcall registry. Call it between `setInstance` and `start`. */
  reportWith(gather: () => Figures | Promise<Figures>): void {
    if (this.#options.reports) this.#registration?.reportWith(gather);
  }

  /**
   * Resolves once the instance is registered and the cache is filled, or the registry has proved to be away;
   * the client keeps trying in the background. It rejects only with `failFast`.
   */
  async start(): Promise<void> {
    if (this.#stopped) throw new RollcallError('START_FAILED', 'This client has been stopped; create another.');
    return (this.#started ??= this.#start());
  }

  /** Leaves the registry and goes on answering look-ups, for a service that is finishing its work. */
  async deregister(signal?: AbortSignal): Promise<void> {
    await this.#registration?.leave(this.#options.deregisterOnStop, signal);
  }

  /** Leaves the registry and closes everything. The signal cuts short the wait for a registry that does not answer. */
  stop(signal?: AbortSignal): Promise<void> {
    return (this.#stopped ??= this.#stop(signal));
  }

  /** By app name, or else by VIP. */
  instances(service: string, options: LookupOptions = {}): readonly Instance[] {
    checkOptions('instances', LOOKUP_OPTIONS, options);
    const { byApp, byVip, bySecureVip } = this.#copy.cache;
    const index = byApp.has(service) ? byApp : byVip.has(service) ? byVip : bySecureVip;
    return lookUp(index, service, options, this.#options.remoteRegions);
  }

  instancesOfVip(vip: string, options: VipLookupOptions = {}): readonly Instance[] {
    checkOptions('instancesOfVip', VIP_LOOKUP_OPTIONS, options);
    const { byVip, bySecureVip } = this.#copy.cache;
    return lookUp(options.secure ? bySecureVip : byVip, vip, options, this.#options.remoteRegions);
  }

  services(): readonly string[] {
    return this.#copy.cache.byApp.names();
  }

  whyUnknown(service: string): string | undefined {
    const { fetch, services } = this.#options;
    if (!this.#started) return 'The discovery client was never started; call start() on it, or on its service.';
    if (!fetch) return 'The discovery client looks nothing up, as its fetch option is false.';
    if (services?.every((name) => name.toLowerCase() !== service.toLowerCase()))
      return 'The discovery client follows only the names in its services option.';
    return this.#copy.hasSynced ? undefined : 'No registry has answered yet.';
  }

  subscribe(listener: () => void): () => void {
    const removers = (['added', 'updated', 'removed'] as const).map((name) => this.on(name, listener));
    return () => {
      for (const remove of removers) remove();
    };
  }

  /** Asks the registry again: at once the first time, and then at intervals that grow to `maxBackoffMs`. */
  refresh(): void {
    this.#copy.refresh();
  }

  /** Sent at once. While it is `UP`, the health check decides. */
  setStatus(status: Status): void {
    this.#requireRegistration().change((record) => {
      record.declareStatus(status);
    });
  }

  /** Merged and sent at once. An undefined value removes its key. */
  setMetadata(changes: Readonly<Record<string, string | undefined>>): void {
    this.#requireRegistration().change((record) => {
      record.mergeMetadata(changes);
    });
  }

  #requireRegistration(): Registration {
    if (this.#registration) return this.#registration;
    throw new RollcallError('INVALID_ARGUMENT', 'This client registers nothing; give it the instance option.');
  }

  async #start(): Promise<void> {
    try {
      // The cache comes first, so that an instance is never called before it can call others.
      if (this.#options.fetch) await this.#copy.start(this.#registration?.record.app);
      if (this.#registration) await awaitFirstTry(this.#registration.start(), this.#options);
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  async #stop(signal: AbortSignal | undefined): Promise<void> {
    await this.deregister(signal);
    const stopping = this.#copy.stop();
    this.#connection.close();
    await stopping;
  }

  #announce(instance: Instance | undefined, previous: Instance | undefined): void {
    if (instance && previous) this.emit('updated', { instance, previous });
    else if (instance) this.emit('added', instance);
    else if (previous) this.emit('removed', previous);
    if ((instance ?? previous)?.id === this.instanceId) this.#checkOwnRecord({ afterSync: false });
  }

  #checkOwnRecord({ afterSync }: { afterSync: boolean }): void {
    if (!this.#registration) return;
    const previous = this.#remoteStatus;
    const status = (this.#remoteStatus = this.#copy.cache.listed(keyOf(this.#registration.record))?.status);
    if (status !== previous) this.emit('remoteStatus', { status, previous });
    else if (!afterSync) return;
    // The registry has lost us, or has had an override removed and wants our true status.
    if (status === undefined || status === 'UNKNOWN') this.#registration.renewNow();
  }
}
