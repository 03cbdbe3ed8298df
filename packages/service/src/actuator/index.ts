// Health, metrics and the other endpoints under `/actuator`.
export { Actuator } from './actuator';
