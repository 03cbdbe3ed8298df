// Breakers' figures, for adding up over processes.
export { circuitReports, combineCircuitReports } from './circuit-reports';
export { Tally, TallyHistogram } from './tally-histogram';
