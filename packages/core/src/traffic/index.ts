// The figures that programs keep of their traffic, and report to a registry.
export { TrafficBook, type TroubleSource } from './traffic-book';
export { TrafficMeter } from './traffic-meter';
export {
  amountOf,
  type CallOutcome,
  combineTraffic,
  latencyAt,
  latencyBucketOf,
  type Outcome,
  outcomeOfStatus,
  readTraffic,
  sumTraffic,
  totalOf,
  TRAFFIC_HEADER,
  TRAFFIC_WINDOW_MS,
  type TrafficReport,
  type Trouble,
} from './traffic-report';
