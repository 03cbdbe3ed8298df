// What a server needs to run a gateway in several processes.
export { MemoryStore } from '../stores/memory-store';
export { innerPartsOf } from './inner-parts';
export { upstreamTlsFrom, upstreamTlsSourceFrom } from './upstream-tls';
