import type { Change, Instance, Status } from '@rollcall/core';

export interface RegistryEvents {
  /** Every change that a client's cache must follow, in order. */
  change: Change;
  /** Also for a repeated registration and for a change of metadata. */
  registered: Instance;
  renewed: Instance;
  cancelled: Instance;
  evicted: Instance;
  /** Through an override, its removal or a new registration. */
  statusChanged: { instance: Instance; previous: Status };
  /** A hold on evictions began or ended. */
  selfPreservation: SelfPreservationStatus;
  /** Expired leases have been looked for. */
  swept: SelfPreservationStatus;
  /** The registry holds all that it is going to start with, and can be read. */
  available: undefined;
  /** It seems to have restarted without its instances, and gives them this much longer to register again. */
  recovering: { remainingMs: number };
  /** Leases have begun to expire. */
  started: undefined;
}

export interface SelfPreservationStatus {
  enabled: boolean;
  holding: boolean;
  /** The time left until a hold ends at the latest. */
  holdRemainingMs?: number;
  /** Those whose heartbeat is overdue, and that no newcomer has replaced. */
  silentInstances: number;
  expectedRenewalsPerMinute: number;
  renewalThreshold: number;
  renewalsLastMinute: number;
}
