import type { Metadata } from '@rollcall/core';

/** Somewhere to send a request. */
export interface Server {
  /** The instance id, or `host:port` for a server that no registry knows. */
  readonly id: string;
  readonly host: string;
  readonly port: number;
  readonly secure: boolean;
  /** For example `http://10.0.0.5:8080`. */
  readonly origin: string;
  readonly zone?: string;
  readonly metadata: Metadata;
}
