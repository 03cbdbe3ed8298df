// The figures that programs keep of their traffic, and report to a registry.
export {
  type CircuitReport,
  type InstanceReport,
  MAX_REPORT_BYTES,
  MAX_REPORT_ITEMS,
  type Reload,
  REPORTS_HEADER,
  REPORTS_PATH,
} from './instance-report';
export { amountOf, readReport } from './read-report';
export { announceReload, onReload } from './reloads';
export { TrafficBook, type TroubleSource } from './traffic-book';
export { TrafficMeter } from './traffic-meter';
export {
  type CallOutcome,
  ERRORS,
  latencyAt,
  latencyBucketOf,
  latencyOfBucket,
  type Outcome,
  outcomeOfStatus,
  totalOf,
  TRAFFIC_WINDOW_MS,
  type TrafficReport,
  type Trouble,
  WITHOUT_REPLY,
} from './traffic-report';
export { combineTraffic, sumTraffic, TrafficSum } from './traffic-sum';
