import type { Placement } from '../orders';
import { type Instance, type Metadata, zoneOf } from './instance';

export function placementOf(instance: Instance): Placement {
  return { app: instance.app, id: instance.id, version: instance.metadata.version, zone: zoneOf(instance) };
}

/** Empty for an instance that states none. */
export function versionOf({ metadata }: { readonly metadata: Metadata }): string {
  return metadata.version ?? '';
}

/** An instance without a number there weighs 1. */
export function weightOf({ metadata }: { readonly metadata: Metadata }, key = 'weight'): number {
  const weight = parseFloat(metadata[key] ?? '');
  return weight >= 0 && weight <= Number.MAX_SAFE_INTEGER ? weight : 1;
}
