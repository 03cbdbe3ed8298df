import type { StandardSchema } from '@rollcall/core';
import { option, type OptionsOf } from '@rollcall/core/options';

export type Method = 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

export const ENDPOINT_OPTIONS = {
  /** Whether a request that may have arrived can be sent again. Default: true, except for POST and PATCH. */
  idempotent: option.flag(),
  /** In place of the client's. */
  timeoutMs: option.duration({ min: 1 }),
  /** Sent with every call of this method. */
  headers: option.value<Readonly<Record<string, string>>>(),
  /** How a list goes into the query. `exploded` repeats the key. */
  listFormat: option.choice(['exploded', 'csv', 'ssv', 'tsv', 'pipes'], { default: 'exploded' }),
};

export interface EndpointOptions extends OptionsOf<typeof ENDPOINT_OPTIONS> {}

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
