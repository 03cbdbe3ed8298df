import type { ConnectionOptions } from 'node:tls';
import {
  type Clock,
  type Logger,
  type Metadata,
  type Random,
  type RegistryUrls,
  RollcallError,
  type Status,
  systemClock,
} from '@rollcall/core';
import { layered, type OptionNames, requireRange, silentLogger, warnOfUnknown } from '@rollcall/core/internal';

/** It may be async, and may return a status. False, a throw, and no answer in time mean `DOWN`; the rest `UP`. */
export type HealthCheck = (signal: AbortSignal) => unknown;

/** How this process appears in the registry. A name and a port are enough. */
export interface InstanceOptions {
  /** The name by which callers find the service. */
  name: string;
  /** The port that callers dial. */
  port: number;
  /** When set, callers use HTTPS on this port. */
  securePort?: number;
  /** Default: true, unless `securePort` is the same port. */
  portEnabled?: boolean;
  /** Default: `<host>:<name>:<port>`, with this machine's name unless `host` is set. */
  id?: string;
  /** The name or address that callers dial. Default: `ipAddr`. */
  host?: string;
  /** Default: this machine's address in `networks`, or else the one by which it reaches the registry. */
  ipAddr?: string;
  /** CIDR ranges, or the beginnings of addresses, or regular expressions as in Spring. The first to match wins. */
  networks?: readonly string[];
  /** Its data centre or availability zone. Default: none. */
  zone?: string;
  /** Text by key, such as `version`, which callers and the dashboard can read. */
  metadata?: Metadata;
  /** Default: `name`. */
  vipAddress?: string;
  /** Default: `name`. */
  secureVipAddress?: string;
  /** Eureka's group of apps, which Rollcall only passes on. Default: none. */
  appGroupName?: string;
  /** A URL, or a path on this instance. Default `/`. */
  homePageUrl?: string;
  /** Default `/actuator/info`. */
  statusPageUrl?: string;
  /** Default `/actuator/health`. */
  healthCheckUrl?: string;
  /** Default `UP`. */
  status?: Status;
  /** Default 30. */
  renewalIntervalSecs?: number;
  /** Default 90, or three intervals if that is more. */
  leaseDurationSecs?: number;
  /** Decides the status in the registry. Default: none. */
  healthCheck?: HealthCheck;
  /** Default 5,000. */
  healthCheckIntervalMs?: number;
  /** Default 3,000. */
  healthCheckTimeoutMs?: number;
}

/** Finds the registry through Eureka's TXT records, starting at `txt.<region>.<domain>`. */
export interface RegistryDnsOptions {
  /** The registries' TXT records begin at `txt.<region>.<domain>`. */
  domain: string;
  /** Default `us-east-1`. */
  region?: string;
  /** Default 8761. */
  port?: number;
  /** Default `eureka`. */
  path?: string;
  /** Default false. */
  secure?: boolean;
  /** Default 300,000. */
  refreshIntervalMs?: number;
  /** Name servers, as `address[:port]`. Default: the system's. */
  servers?: readonly string[];
}

export interface DiscoveryClientOptions {
  /** URLs in order of preference, or URLs by zone. Default `http://localhost:8761`. */
  registry?: RegistryUrls;
  /** Used in place of `registry`. */
  registryDns?: RegistryDnsOptions;
  /** Registries in this zone are tried first. Default: the instance's zone. */
  zone?: string;
  /** Basic credentials for URLs that have none of their own. */
  credentials?: { user: string; password: string };
  /** A bearer token for URLs that have no credentials. */
  token?: string;
  /** Certificates to trust and to show. Default: those that Node.js trusts. */
  tls?: Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'pfx' | 'passphrase' | 'servername' | 'rejectUnauthorized'>;
  /** Leave it out to look services up without registering. */
  instance?: InstanceOptions;
  /** False to register without looking anything up. Default true. */
  fetch?: boolean;
  /** Follow only these apps, and this instance's own. */
  services?: readonly string[];
  /** Other regions to fetch, each with its zones. Zones named as on AWS, `us-west-2a`, need not be listed. */
  remoteRegions?: Readonly<Record<string, readonly string[]>>;
  /** False to poll even where the registry has a watch stream. Default true. */
  watch?: boolean;
  /** False to fetch in full at every poll. Default true. */
  deltas?: boolean;
  /** Default 30,000. */
  pollIntervalMs?: number;
  /** Makes `start()` reject when it cannot register or fetch. Default false. */
  failFast?: boolean;
  /** The longest that `start()` waits for the cache, and then to register, unless it is to fail fast. Default 5,000. */
  startTimeoutMs?: number;
  /** Keeps a copy of the cache here, to start from when no registry answers. */
  backupFile?: string;
  /** False to leave the record to expire. Default true. */
  deregisterOnStop?: boolean;
  /** For each try at registering, renewing or cancelling. Default 5,000. */
  heartbeatTimeoutMs?: number;
  /** For each try at a fetch, or at opening the watch stream. Default 10,000. */
  fetchTimeoutMs?: number;
  /** The longest wait between tries while no registry answers. Default 5,000. */
  maxBackoffMs?: number;
  /** How long a registry that failed is tried only as a last resort. Default 30,000. */
  quarantineMs?: number;
  /** Default: nothing is logged. */
  logger?: Logger;
  /** For tests. Default: the system's clock. */
  clock?: Clock;
  /** For tests. Default `Math.random`. */
  random?: Random;
}

// prettier-ignore
const OPTION_NAMES: OptionNames<DiscoveryClientOptions> = {
  registry: 1, registryDns: 1, zone: 1, credentials: 1, token: 1, tls: 1, instance: 1, fetch: 1, services: 1,
  remoteRegions: 1, watch: 1, deltas: 1, pollIntervalMs: 1, failFast: 1, startTimeoutMs: 1, backupFile: 1,
  deregisterOnStop: 1, heartbeatTimeoutMs: 1, fetchTimeoutMs: 1, maxBackoffMs: 1, quarantineMs: 1, logger: 1,
  clock: 1, random: 1,
};

// prettier-ignore
export const INSTANCE_OPTION_NAMES: OptionNames<InstanceOptions> = {
  name: 1, port: 1, securePort: 1, portEnabled: 1, id: 1, host: 1, ipAddr: 1, networks: 1, zone: 1, metadata: 1,
  vipAddress: 1, secureVipAddress: 1, appGroupName: 1, homePageUrl: 1, statusPageUrl: 1, healthCheckUrl: 1, status: 1,
  renewalIntervalSecs: 1, leaseDurationSecs: 1, healthCheck: 1, healthCheckIntervalMs: 1, healthCheckTimeoutMs: 1,
};

const DEFAULT_TIMES = {
  pollIntervalMs: 30_000,
  startTimeoutMs: 5_000,
  heartbeatTimeoutMs: 5_000,
  fetchTimeoutMs: 10_000,
  maxBackoffMs: 5_000,
  quarantineMs: 30_000,
};

const DEFAULTS = {
  ...DEFAULT_TIMES,
  registry: 'http://localhost:8761',
  fetch: true,
  watch: true,
  deltas: true,
  failFast: false,
  deregisterOnStop: true,
  logger: silentLogger,
  clock: systemClock,
  random: Math.random,
} satisfies DiscoveryClientOptions;

export type ResolvedOptions = DiscoveryClientOptions & Required<Pick<DiscoveryClientOptions, keyof typeof DEFAULTS>>;

export function resolveOptions(given: DiscoveryClientOptions): ResolvedOptions {
  warnOfUnknown('The discovery client', given, OPTION_NAMES);
  const options = layered<ResolvedOptions>(DEFAULTS, given);
  const { services } = given;
  if (services !== undefined && !(Array.isArray(services) && services.length > 0)) {
    throw new RollcallError('INVALID_OPTION', 'Set services to a list of at least one name, or leave it out for all.');
  }
  for (const name of Object.keys(DEFAULT_TIMES) as (keyof typeof DEFAULT_TIMES)[]) {
    requireRange({ [name]: options[name] }, 1);
  }
  return options;
}
