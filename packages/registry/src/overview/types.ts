import type { InstanceKey } from '@rollcall/core';
import type { Order } from '@rollcall/core/orders';
import type { Outcome, Trouble } from '@rollcall/core/traffic';
import type { CircuitSummary } from '../circuits/sum';

/** Some calls, over the last ten seconds. What is not known is absent, and never 0. */
export interface Traffic {
  perSecond: number;
  calls: number;
  /**
   * A call whose caller left first is `abandoned`, or `unanswered` if its instance had by then been silent for a second.
   * `succeeded` and `failed` come from a Hystrix command, which does not tell the status.
   * @inlineType Outcome
   * @inlineType CallOutcome
   */
  outcomes: Partial<Record<Outcome, number>>;
  /** 5xx replies, and calls that got no reply. */
  errorPercent?: number;
  /** The time since the last of those. */
  calmMs?: number;
  p50Ms?: number;
  p99Ms?: number;
  /** Some of the instances that could add to these figures are not heard, so the rate is a lower bound. */
  isPartial: boolean;
}

export interface ServiceOverview {
  name: string;
  /** An `unregistered` one is called, but is not in the registry. */
  kind: 'gateway' | 'app' | 'unregistered';
  instances: number;
  up: number;
  /** The instances whose own reports are heard. */
  reporting: number;
  /** The calls that it gets. */
  traffic?: Traffic;
  /** Absent if none of its instances states a version. */
  versions?: VersionOverview[];
}

export interface VersionOverview {
  /** Empty for the instances that state none. */
  version: string;
  instances: number;
  up: number;
  /** Its share of the calls, while a split or a release is in force. */
  percent?: number;
  /** Where there are several versions, each try counts, so that a retry at one hides no failure of another. */
  traffic?: Traffic;
}

/** The calls from one app to one service. */
export interface Edge {
  from: string;
  to: string;
  traffic: Traffic;
  /** Tries beyond the first. */
  retries: number;
  /** How many calls the callers let wait at once, while they hold the service to be overloaded. */
  limit?: number;
  /** The caller's rule goes by the request, as a hash does, so it does not keep to the shares of a split. */
  ignoresWeights?: true;
  /** The caller made such calls when it was last heard, and has no figures now. */
  isStale?: true;
}

export interface RouteOverview {
  gateway: string;
  id: string;
  matches: string;
  target: string;
  traffic: Traffic;
}

/** What is held against one instance. */
export interface InstanceTrouble extends InstanceKey {
  /** Tries that have failed there in the last ten seconds. */
  failures: number;
  /** Its reports have stopped, so it hangs, has died, or is cut off from the registry. */
  isSilent: boolean;
  /** Its port refuses the registry's connection, and no caller gets replies from its app. */
  isClosed: boolean;
  /** `waiting` means that calls are stuck there. For any other reason, the caller has set it aside. */
  complaints: { by: InstanceKey; reason: Trouble['reason']; sinceMs: number }[];
}

export interface Problem {
  /** `gateway` is for one that has died and left no other, and `silence` for most of the fleet at once. */
  kind:
    | 'gone'
    | 'gateway'
    | 'down'
    | 'errors'
    | 'version'
    | 'overload'
    | 'instance'
    | 'silence'
    | 'circuit'
    | 'heartbeats'
    | 'link';
  tone: 'bad' | 'warn';
  /** The name of what is wrong. It and `text` make one sentence. */
  subject: string;
  text: string;
  cause?: string;
  /** The apps whose calls fail for it, the nearest first. */
  affects: string[];
  /** The service, and the one instance, that it is about. */
  app?: string;
  id?: string;
  /** The share of calls that fail for it, from 0 to 1. */
  share?: number;
  /** It is over, but is still within the ten seconds that the figures cover. Its text is in the past tense. */
  isOver?: true;
}

/** A reason why there may be problems that the registry cannot see. */
export interface BlindSpot {
  /** Whole sentences. */
  text: string;
  /** The apps that it is about. Absent if it is about the whole fleet. */
  apps?: string[];
}

/** The reply of `/api/v1/overview`. */
export interface Overview {
  nowMs: number;
  /** True if there is no blind spot, so that a lack of problems means that all is well. */
  isSettled: boolean;
  blindSpots: BlindSpot[];
  /** The worst first. */
  problems: Problem[];
  /** The calls that arrive at gateways, without the hops behind them. */
  arriving?: Traffic;
  services: ServiceOverview[];
  edges: Edge[];
  routes: RouteOverview[];
  troubles: InstanceTrouble[];
  /** Those in force, oldest first. */
  orders: Order[];
}

/** One event of `/api/v1/circuits`. */
export interface CircuitsUpdate {
  circuits: CircuitSummary[];
  /** The instances that send reports or serve a Hystrix stream. */
  streams: { advertised: number; read: number; failing: number };
  /** The first few that cannot be read. */
  problems: (InstanceKey & { problem: string })[];
}
