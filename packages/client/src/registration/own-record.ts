import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { createInstance, type Instance, type Metadata, RollcallError, type Status, STATUSES } from '@rollcall/core';
import { formatAddress } from '@rollcall/core/addresses';
import { quote } from '@rollcall/core/errors';
import { FAILING_KEY, isStatus } from '@rollcall/core/model';
import { type Resolved, resolveOptions } from '@rollcall/core/options';
import { INSTANCE_OPTIONS, type InstanceOptions } from '../options';
import { addressIn } from './local-address';

const MAX_FAILING_LENGTH = 256;

/** What this instance says about itself. */
export class OwnRecord {
  readonly options: Resolved<typeof INSTANCE_OPTIONS>;
  readonly app: string;
  readonly id: string;
  readonly renewalIntervalMs: number;
  /** Undefined until the route to the registry has told us. */
  ipAddr: string | undefined;
  metadata: Metadata;
  readonly #lease: { renewalIntervalSecs: number; durationSecs: number };
  #declaredStatus: Status;
  #health: Status = 'UP';

  constructor(given: InstanceOptions) {
    if (typeof given.name !== 'string' || given.name.trim() === '') throw invalid('Give the instance a name.');
    const options = resolveOptions('An instance', INSTANCE_OPTIONS, given);
    const { name, port, securePort, host, networks, zone, status, renewalIntervalSecs } = options;
    const { leaseDurationSecs = Math.max(90, 3 * renewalIntervalSecs) } = options;
    requireWhole({ port, securePort: securePort ?? 443, renewalIntervalSecs, leaseDurationSecs });
    if (leaseDurationSecs <= renewalIntervalSecs) {
      throw invalid('Set the lease duration above the renewal interval, or a live instance expires.');
    }
    this.options = options;
    this.#lease = { renewalIntervalSecs, durationSecs: leaseDurationSecs };
    this.#declaredStatus = status;
    this.metadata = checkedMetadata({
      'management.port': String(securePort ?? port),
      ...options.metadata,
      ...(zone && { zone }),
    });
    this.app = name.toUpperCase();
    this.id = options.id ?? `${host ?? hostname()}:${name}:${port}`;
    if (this.id === '') throw invalid('The instance id must not be empty.');
    this.renewalIntervalMs = renewalIntervalSecs * 1000;
    this.ipAddr = options.ipAddr ?? (networks?.length ? addressIn(networks) : host && isIP(host) ? host : undefined);
  }

  /** Health matters only while the instance means to be up. */
  get status(): Status {
    return this.#declaredStatus === 'UP' ? this.#health : this.#declaredStatus;
  }

  declareStatus(status: Status): void {
    if (!isStatus(status))
      throw invalid(`${quote(String(status))} is not a status; use one of ${STATUSES.join(', ')}.`);
    this.#declaredStatus = status;
  }

  /** `failing` are names alone. Everyone can read a record, and an error's text may name hosts and users. */
  reportHealth(status: Status, failing: readonly string[]): void {
    const names = status === 'UP' || failing.length === 0 ? undefined : failing.join(', ').slice(0, MAX_FAILING_LENGTH);
    this.#health = status;
    if (names !== this.metadata[FAILING_KEY]) this.mergeMetadata({ [FAILING_KEY]: names });
  }

  /** An undefined value removes its key. */
  mergeMetadata(changes: Readonly<Record<string, string | undefined>>): void {
    const merged = Object.entries({ ...this.metadata, ...changes }).filter(([, value]) => value !== undefined);
    this.metadata = checkedMetadata(Object.fromEntries(merged) as Metadata);
  }

  toInstance(ipAddr: string, status: Status, dirtyAtMs: number): Instance {
    const { name, port, securePort, host = ipAddr, portEnabled = securePort !== port, ...rest } = this.options;
    const origin = securePort ? `https://${formatAddress(host, securePort)}` : `http://${formatAddress(host, port)}`;
    const absolute = (url: string): string => (/^https?:\/\//i.test(url) ? url : `${origin}/${url.replace(/^\//, '')}`);
    const healthCheckUrl = absolute(rest.healthCheckUrl);
    return createInstance({
      id: this.id,
      app: this.app,
      hostName: host,
      ipAddr,
      status,
      port: { number: port, enabled: portEnabled },
      securePort: { number: securePort ?? 443, enabled: securePort !== undefined },
      lease: this.#lease,
      metadata: this.metadata,
      vipAddress: rest.vipAddress ?? name,
      secureVipAddress: rest.secureVipAddress ?? name,
      appGroupName: rest.appGroupName,
      homePageUrl: absolute(rest.homePageUrl),
      statusPageUrl: absolute(rest.statusPageUrl),
      healthCheckUrl,
      secureHealthCheckUrl: securePort ? healthCheckUrl : undefined,
      dirtyAtMs,
    });
  }
}

function invalid(message: string): RollcallError {
  return new RollcallError('INVALID_OPTION', message);
}

function requireWhole(options: Record<string, number>): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Number.isInteger(value)) throw invalid(`Set ${name} to a whole number, not ${value}.`);
  }
}

/** A record that the registry cannot take would block every later change, so it is refused here. */
function checkedMetadata(metadata: Metadata): Metadata {
  for (const [key, value] of Object.entries(metadata)) {
    if (key === '' || key === '@class') throw invalid(`Metadata cannot have the key ${quote(key)}.`);
    if (typeof value !== 'string') throw invalid(`The metadata value of ${quote(key)} must be a string.`);
  }
  return metadata;
}
