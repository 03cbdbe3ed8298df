import type { ConnectionOptions } from 'node:tls';

export interface Credentials {
  readonly token?: string;
  readonly tls: ConnectionOptions;
}

/** The way to one cluster's API. */
export interface ApiAccess {
  readonly url: string;
  readonly namespace: string;
  /** Asked for each request, as tokens and certificates are replaced while we run. */
  credentials(signal: AbortSignal): Promise<Credentials>;
  /** The last ones were refused. */
  forget?(): void;
}
