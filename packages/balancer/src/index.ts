export { LoadBalancer, type LoadBalancerOptions } from './load-balancer';
export { type IRule, roundRobin } from './rule';
export type { Server } from './server';
export { discoveryServerList, type ServerList } from './server-list';
