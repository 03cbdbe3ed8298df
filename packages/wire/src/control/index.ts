// Rollcall's own requests, to registries, config servers and health checks.
export { Sender, type WholeReply } from './sender';
