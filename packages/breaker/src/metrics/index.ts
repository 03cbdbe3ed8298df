// Breakers' figures, for adding up over processes.
export { Tally, TallyHistogram } from './tally-histogram';
export { circuitReports } from './circuit-reports';
