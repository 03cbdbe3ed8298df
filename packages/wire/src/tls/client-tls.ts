import type { ConnectionOptions } from 'node:tls';

/** Certificates to trust and to show. */
export type ClientTls = Pick<
  ConnectionOptions,
  'ca' | 'cert' | 'key' | 'pfx' | 'passphrase' | 'servername' | 'rejectUnauthorized'
>;
