export type Format = 'json' | 'xml';

/** How a document is written. The compact form leaves out leases, metadata and URLs. */
export interface Encoding {
  readonly format: Format;
  readonly compact?: boolean;
}
