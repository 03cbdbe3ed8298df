/** How a connection to a peer, to Redis, to another region or to a mirrored system is doing. */
export interface LinkStatus {
  /** `peer` until it has answered, and `self` if it turned out to be this node. */
  kind: 'peer' | 'rollcall' | 'eureka' | 'self' | 'redis' | 'region' | 'mirror';
  /** Without credentials. */
  address: string;
  state: 'connecting' | 'up' | 'down';
  /** Instances with a change or a heartbeat yet to be sent. */
  queued: number;
  /** How long the oldest change has waited or, if none is waiting, how long the last took to arrive. */
  lagMs: number;
  /** It leads to a node that knows no orders: a Java one, or one of an earlier release. */
  lacksOrders?: true;
  /** Epoch time. */
  lastExchangeAtMs?: number;
  /** It stays after the link has recovered. */
  lastError?: { message: string; atMs: number };
}
