import type { Grant } from '@rollcall/core';
import { covers, type Drain, keyOfOrder, type Order, type OrderTerms } from '@rollcall/core/orders';
import type { App } from './fleet';
import type { Member } from './member';

/** With no app, the order is for the whole fleet. */
export function mayOrder(grant: Grant | undefined, app: string | undefined): boolean {
  return grant?.role === 'admin' || (grant?.role === 'write' && grant.app === app);
}

export function isInForce(terms: OrderTerms, orders: readonly Order[]): boolean {
  const key = keyOfOrder(terms);
  return orders.some((order) => keyOfOrder(order) === key);
}

export function drainsOn(members: readonly Member[], orders: readonly Order[]): (Order & Drain)[] {
  return orders
    .filter((order) => order.kind === 'drain')
    .filter((drain) => members.some((each) => covers(drain, each)));
}

/** The instances that a drain covers now, in each app that has any. */
export function reachOf(drain: Drain, apps: readonly App[]): { app: App; members: Member[] }[] {
  return apps
    .filter(({ name }) => name === (drain.app ?? name))
    .map((app) => ({ app, members: app.members.filter((member) => covers(drain, member)) }))
    .filter(({ members }) => members.length > 0);
}
