import type { SecureContextOptions } from 'node:tls';
import type { TrafficBook } from '../traffic/traffic-book';
import type { Instance } from './instance';

/** What a caller needs of a registry. Answers come from memory. */
export interface Discovery {
  /**
   * The `UP` instances of a service, by app name or else by VIP, in any case.
   * It is the same array until they change, so callers can cache by identity.
   */
  instances(service: string): readonly Instance[];
  /** The lower-case names of the apps that have an instance in any status; also the same array until it changes. */
  services(): readonly string[];
  /** Calls back after each change, until the function that it returns is called. */
  subscribe(listener: () => void): () => void;
  /** True while a service that is not listed may exist all the same. */
  readonly isIncomplete?: boolean;
  /** A sentence for an error, if there is a reason on this side why a service is not listed. */
  whyUnknown?(service: string): string | undefined;
  /** Says that the answers seem stale. It may be called at any rate. */
  refresh?(): void;
  /** Where calls to these services are counted for the dashboard. A wrapper passes on that of the one it wraps. */
  readonly traffic?: TrafficBook;
  /** The certificates with which HTTP clients call these services, unless a client has its own. */
  readonly serviceTls?: Pick<SecureContextOptions, 'ca' | 'cert' | 'key' | 'pfx' | 'passphrase'>;
}
