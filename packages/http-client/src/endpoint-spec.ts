import type { StandardSchema } from '@rollcall/core';
import type { OptionNames } from '@rollcall/core/internal';

export type Method = 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

export interface EndpointOptions {
  /** Whether a request that may have arrived can be sent again. Default: true, except for POST and PATCH. */
  idempotent?: boolean;
  /** In place of the client's. */
  timeoutMs?: number;
  /** Sent with every call of this method. */
  headers?: Readonly<Record<string, string>>;
  /** How a list goes into the query. Default `exploded`, which repeats the key. */
  listFormat?: 'exploded' | 'csv' | 'ssv' | 'tsv' | 'pipes';
}

// prettier-ignore
export const OPTION_NAMES: OptionNames<EndpointOptions> = {
  idempotent: 1, timeoutMs: 1, headers: 1, listFormat: 1,
};

export interface EndpointSpec extends EndpointOptions {
  method: Method;
  path: string;
  bodyKind?: 'json' | 'form' | 'multipart' | 'stream';
  schema?: StandardSchema;
  bodySchema?: StandardSchema;
  /** What a fallback sees for a declared query or headers that the call left out. */
  omissible?: { query?: Record<string, never>; headers?: Record<string, never> };
  dismiss404?: boolean;
  isRaw?: boolean;
}
