export { RollcallHealthIndicator } from './health-indicator';
export { HttpClientProvider, type ProvidedClientOptions } from './http-client-provider';
export { RollcallModule, type RollcallModuleAsyncOptions } from './rollcall-module';
