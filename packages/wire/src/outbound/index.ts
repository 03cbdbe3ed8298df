// Client adapters: one try at an instance, over HTTP/1.1, HTTP/2 or as a WebSocket.
export type { Owner } from './connection-owners';
export type { UpstreamTls } from './dialler';
export { Outbound, type Protocol } from './outbound';
export { UnreadableReply } from './unreadable-reply';
export type { TryReply } from './try-request';
