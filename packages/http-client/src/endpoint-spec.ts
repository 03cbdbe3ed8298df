import type { StandardSchema } from '@rollcall/core';

export type Method = 'GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

export interface EndpointOptions {
  /** Whether a request that may have arrived can be sent again. Default: true, except for POST and PATCH. */
  idempotent?: boolean;
  /** In place of the client's. */
  timeoutMs?: number;
  headers?: Readonly<Record<string, string>>;
  /** How a list goes into the query. Default `exploded`, which repeats the key. */
  listFormat?: 'exploded' | 'csv' | 'ssv' | 'tsv' | 'pipes';
}

export interface EndpointSpec extends EndpointOptions {
  method: Method;
  path: string;
  bodyKind?: 'json' | 'form' | 'multipart' | 'stream';
  schema?: StandardSchema;
  dismiss404?: boolean;
  isRaw?: boolean;
}
