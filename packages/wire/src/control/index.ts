// Rollcall's own requests, to registries, config servers and health checks.
export { Sender } from './sender';
