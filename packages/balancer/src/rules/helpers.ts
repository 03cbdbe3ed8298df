import type { RuleContext, Server } from '@rollcall/call';
import type { Random } from '@rollcall/core';

/** Remembers something worked out from a list. The balancer hands over the same array until health changes. */
export function perList<Value extends object>(work: (servers: readonly Server[], context: RuleContext) => Value) {
  const known = new WeakMap<readonly Server[], Value>();
  return (servers: readonly Server[], context: RuleContext): Value => {
    let value = known.get(servers);
    if (!value) known.set(servers, (value = work(servers, context)));
    return value;
  };
}

/** Undefined if every weight is zero. */
export function drawWeighted<Item>(
  items: readonly Item[],
  weightOf: (item: Item) => number,
  random: Random,
): Item | undefined {
  let lot = random() * items.reduce((sum, item) => sum + weightOf(item), 0);
  return items.find((item) => (lot -= weightOf(item)) < 0);
}
