// What the adapters for fastify and NestJS build on.
export { BAD_GATEWAY, isFailedCall, logFailedCall } from './failed-calls';
export { HostedService } from './hosted-service';
