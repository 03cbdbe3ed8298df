import type { TrafficReport } from './traffic-report';

/** A registry that takes reports puts this in its replies, with the milliseconds to leave between two. */
export const REPORTS_HEADER = 'x-rollcall-reports';
export const REPORTS_PATH = '/api/v1/reports';
export const MAX_REPORT_BYTES = 1024 * 1024;
/** Of traffic reports, and of circuits. */
export const MAX_REPORT_ITEMS = 1_500;

/** What a circuit has seen in its rolling window. */
export interface CircuitReport {
  name: string;
  /** Often the service that is called. */
  group?: string;
  isOpen: boolean;
  windowMs: number;
  /** With the calls that it refused. */
  perSecond: number;
  /** The calls by which it decides, and the errors among them. They start anew when it closes. */
  tried: number;
  errors: number;
  success: number;
  failure: number;
  timeout: number;
  rejected: number;
  shortCircuited: number;
  meanMs: number;
  p99Ms: number;
}

export interface Reload {
  /** Tells it from the instance's other reloads. */
  id: number;
  agoMs: number;
  isRefused: boolean;
}

/** What an instance sends to its registry every few seconds. Each replaces the last, so a lost one does no harm. */
export interface InstanceReport {
  traffic: TrafficReport[];
  circuits: CircuitReport[];
  /** The last edit of its settings, if that was lately. */
  reload?: Reload;
}
