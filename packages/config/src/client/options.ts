import type { ConnectionOptions } from 'node:tls';
import type { Discovery, Logger } from '@rollcall/core';
import type { Cipher } from '../cipher';

export interface ConfigRetryOptions {
  /** Default 6. */
  maxAttempts?: number;
  /** Default 1,000. */
  initialIntervalMs?: number;
  /** Default 1.1. */
  multiplier?: number;
  /** Default 2,000. */
  maxIntervalMs?: number;
}

export interface ConfigConnectionOptions {
  /** The app, or several with commas between. */
  name: string;
  /** The last wins. Default `default`. */
  profiles?: readonly string[];
  /** A branch, tag or commit. Default: the server's choice. */
  label?: string;
  /** Config servers, tried in order, with any that has lately hung last. A URL may hold credentials. Default `http://localhost:8888`. */
  uri?: string | readonly string[];
  /** Finds the servers in a registry instead. Start it first. */
  discovery?: Discovery;
  /** Their name there. Default `configserver`. */
  serviceId?: string;
  /** For servers whose URL has none. */
  credentials?: { user: string; password: string };
  /** For a server that reads Vault. */
  vaultToken?: string;
  /** Sent with every request. */
  headers?: Readonly<Record<string, string>>;
  /** Certificates to trust and to show. Default: those that Node.js trusts. */
  tls?: ConnectionOptions;
  /** For `{cipher}` values that the server passes on. */
  cipher?: Cipher;
  /** For one request. Default 15,000. */
  timeoutMs?: number;
  /** Retry at the start, and then fail. With false, start after one try and keep asking. Default true. */
  failFast?: boolean;
  /** For the first read. */
  retry?: ConfigRetryOptions;
  /**
   * How often to ask for changes, besides hearing of them from a Rollcall server; 0 to do neither. Default 5,000, and
   * no asking while the server reports every change.
   */
  pollIntervalMs?: number;
  /** Default: nothing is logged. */
  logger?: Logger;
}
