import { isDeepStrictEqual } from 'node:util';
import { decodeInstance, encodeInstance, type Instance, RollcallError, type Status } from '@rollcall/core';
import { messageOf, quote } from '@rollcall/core/errors';
import { OutageLog } from '@rollcall/core/logging';
import { REPORTS_KEY } from '@rollcall/core/model';
import { Backoff, pause, within } from '@rollcall/core/time';
import { eurekaPath } from '../connection/eureka-path';
import type { EurekaRequest, RegistryConnection } from '../connection/registry-connection';
import type { Emit } from '../events';
import type { InstanceOptions, ResolvedOptions } from '../options';
import { ChangeLimiter } from './change-limiter';
import { monitorHealth } from './health-monitor';
import { addressToward } from './local-address';
import { OwnRecord } from './own-record';
import { type Figures, Reporter } from './reporter';

/** How long a registration in flight may delay leaving. If it landed after the cancel, it would bring us back. */
const SETTLE_MS = 1_000;

/** The registry will never take this record, however often it is sent. */
class RecordRefused extends RollcallError {}

/** Keeps this instance in the registry. One loop sends everything, one request at a time, so nothing overtakes. */
export class Registration {
  readonly record: OwnRecord;
  readonly #connection: RegistryConnection;
  readonly #options: ResolvedOptions;
  readonly #emit: Emit;
  readonly #limiter = new ChangeLimiter();
  readonly #leaving = new AbortController();
  readonly #abandoning = new AbortController();
  /** Statuses that the registry holds for us, or may hold after a request that got no answer. */
  readonly #sentStatuses = new Set<Status>();
  #reporter: Reporter | undefined;
  #alarm = new AbortController();
  #sentMetadata: Instance['metadata'] | undefined;
  #accepted: Instance | undefined;
  #isDirty = true;
  #dirtyAtMs = 0;
  #loop: Promise<void> | undefined;
  #left: Promise<void> | undefined;

  constructor(instance: InstanceOptions, connection: RegistryConnection, options: ResolvedOptions, emit: Emit) {
    this.record = new OwnRecord(instance);
    this.#connection = connection;
    this.#options = options;
    this.#emit = emit;
  }

  /** Settles with the first try. The loop goes on either way. */
  async start(): Promise<void> {
    const report = (status: Status, failing: string[]): void => {
      this.change((record) => {
        record.reportHealth(status, failing);
      });
    };
    await monitorHealth(this.record.options, report, this.#options.logger, this.#leaving.signal);
    await new Promise<void>((resolve, reject) => {
      this.#loop = this.#run(resolve, reject).finally(resolve);
    }).finally(() => void this.#reporter?.run(this.#leaving.signal));
  }

  /** Call it before `start`. */
  reportWith(gather: () => Figures | Promise<Figures>): void {
    const renewNow = this.renewNow.bind(this);
    this.#reporter = new Reporter(this.#connection, this.#options, { instance: this.record, gather, renewNow });
    this.record.mergeMetadata({ [REPORTS_KEY]: 'true' });
  }

  /** Edits the record, and sends it if that changed anything. */
  change(edit: (record: OwnRecord) => void): void {
    const { status, metadata } = this.record;
    edit(this.record);
    if (status === this.record.status && isDeepStrictEqual(metadata, this.record.metadata)) return;
    this.#isDirty = true;
    this.renewNow();
  }

  /** For when the registry seems to have lost us: the heartbeat's 404 leads to a new registration. */
  renewNow(): void {
    this.#alarm.abort();
  }

  /** Never rejects: a registry that cannot be told will let the lease expire. */
  leave(cancel: boolean, signal?: AbortSignal): Promise<void> {
    return (this.#left ??= this.#leave(cancel, signal));
  }

  async #run(onSuccess: () => void, onFailure: (error: unknown) => void): Promise<void> {
    const { logger, maxBackoffMs, random } = this.#options;
    const backoff = new Backoff(Math.min(maxBackoffMs, this.record.renewalIntervalMs), random);
    const outage = new OutageLog(logger, 'Registration');
    const isLeaving = (): boolean => this.#leaving.signal.aborted;
    while (!isLeaving()) {
      this.#alarm = new AbortController();
      let waitMs = this.record.renewalIntervalMs;
      try {
        await this.#sync();
        backoff.reset();
        outage.succeeded();
        onSuccess();
      } catch (error) {
        if (isLeaving()) return;
        waitMs = backoff.nextMs();
        outage.failed(error);
        onFailure(error);
      }
      await pause(waitMs, this.#alarm.signal);
    }
  }

  async #sync(): Promise<void> {
    if (!this.#isDirty && (await this.#renew())) return;
    this.#isDirty = true;
    const waitMs = this.#limiter.reserveMs(this.#options.clock.monotonicMs());
    if (waitMs > 0) await pause(waitMs, this.#leaving.signal);
    const ipAddr = (this.record.ipAddr ??= await addressToward(
      (await this.#connection.candidates()).map(({ host }) => host),
    ));
    this.#leaving.signal.throwIfAborted();

    this.#isDirty = false;
    try {
      await this.#publish(ipAddr);
    } catch (error) {
      this.#isDirty = true;
      // Metadata that is refused must not hold up the heartbeats and the status.
      const accepted = this.#accepted?.metadata;
      if (!(error instanceof RecordRefused) || !accepted || accepted === this.#sentMetadata) throw error;
      if (this.record.metadata === this.#sentMetadata) this.record.metadata = accepted;
      this.#options.logger.error({}, `${error.message} The change of metadata is undone.`);
      this.#emit('metadataRefused', error);
      this.renewNow();
    }
  }

  async #publish(ipAddr: string): Promise<void> {
    const { signal } = this.#abandoning;
    const { status } = this.record;
    // A registry lets only operators move an instance straight between these two statuses, so we go by way of DOWN.
    const opposite = status === 'UP' ? 'OUT_OF_SERVICE' : status === 'OUT_OF_SERVICE' ? 'UP' : undefined;
    if (opposite && (this.#sentStatuses.has(opposite) || (!this.#accepted && (await this.#wasLeftAs(opposite))))) {
      await this.#register(ipAddr, 'DOWN', signal);
    }
    this.#leaving.signal.throwIfAborted();
    this.#emit('registered', (this.#accepted = await this.#register(ipAddr, status, signal)));
  }

  /** Whether an earlier process with our id left this status behind, with no operator's override to account for it. */
  async #wasLeftAs(status: Status): Promise<boolean> {
    const earlier = await this.#send({
      method: 'GET',
      path: this.#instancePath,
      tolerate: [400, 403, 404],
      signal: this.#leaving.signal,
    });
    const record = earlier.status === 200 ? decodeInstance(earlier.body, 'json') : undefined;
    return record?.status === status && record.overriddenStatus === 'UNKNOWN';
  }

  async #renew(): Promise<boolean> {
    const path = `${this.#instancePath}?status=${this.record.status}&lastDirtyTimestamp=${this.#dirtyAtMs}`;
    return (await this.#send({ method: 'PUT', path, tolerate: [404], signal: this.#leaving.signal })).status !== 404;
  }

  async #register(ipAddr: string, status: Status, signal: AbortSignal | undefined): Promise<Instance> {
    // The registry keeps the record with the greater timestamp, so ours must rise even if the clock steps back.
    this.#dirtyAtMs = Math.max(this.#options.clock.wallMs(), this.#dirtyAtMs + 1);
    const instance = this.record.toInstance(ipAddr, status, this.#dirtyAtMs);
    const path = eurekaPath(instance.app);
    this.#sentStatuses.add(status);
    this.#sentMetadata = instance.metadata;
    const reply = await this.#send({
      method: 'POST',
      path,
      body: encodeInstance(instance, 'json'),
      tolerate: [400, 413],
      signal,
    });
    if (reply.status >= 400) {
      throw new RecordRefused('REGISTRY_REFUSED', `The registry refused this instance's record: ${quote(reply.body)}.`);
    }
    this.#sentStatuses.clear();
    this.#sentStatuses.add(status);
    return instance;
  }

  async #leave(cancel: boolean, signal: AbortSignal | undefined): Promise<void> {
    this.#leaving.abort();
    this.#alarm.abort();
    if (this.#loop) await within(SETTLE_MS, this.#loop, signal);
    this.#abandoning.abort();
    const { ipAddr } = this.record;
    if (!cancel || this.#sentStatuses.size === 0 || ipAddr === undefined) return;

    const request = { method: 'DELETE', path: this.#instancePath, tolerate: [404], signal } as const;
    try {
      if ((await this.#send(request)).status !== 404) return;
      // A restarted registry has forgotten us while callers still remember. It can tell them only of one that it knows.
      await this.#register(ipAddr, 'DOWN', signal);
      await this.#send(request);
    } catch (error) {
      this.#options.logger.warn({}, `Could not leave the registry, so the lease will expire. ${messageOf(error)}`);
    }
  }

  get #instancePath(): string {
    return eurekaPath(this.record.app, this.record.id);
  }

  #send(request: Omit<EurekaRequest<never>, 'read' | 'timeoutMs'>): Promise<{ status: number; body: string }> {
    return this.#connection.request({
      ...request,
      read: (status, body) => ({ status, body }),
      timeoutMs: this.#options.heartbeatTimeoutMs,
    });
  }
}
