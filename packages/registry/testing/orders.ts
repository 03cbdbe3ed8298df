import type { Share } from '@rollcall/core/orders';
import { instance } from '@rollcall/testing/fixtures';
import { weigh, weighted } from '../src/leases/orders/weights';

/** The metadata that a split gives to instances, each of which is a version or its own metadata. */
export function weightsUnder(fleet: readonly (string | Record<string, string>)[], split: Share[], release?: Share) {
  const instances = fleet.map((each, index) =>
    instance('orders', `${index}`, { metadata: typeof each === 'string' ? { version: each } : each }),
  );
  const weighing = weigh(instances, split, release);
  return instances.map((each) => weighted(each, weighing));
}
