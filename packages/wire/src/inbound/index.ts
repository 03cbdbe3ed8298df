// Server adapters: callers that speak HTTP/1.1 or HTTP/2, or ask for a WebSocket.
export { Caller, type IncomingRequest } from './caller';
export { Http1Caller } from './http1-caller';
export { HTTP2_OPTIONS, type Http2Options } from './http2-sessions';
export { type HttpServer, Inbound, type Protocols } from './inbound';
export { InnerCaller } from './inner-caller';
export { madeUpCaller, type WrittenRequest } from './made-up-request';
export { type Refusal, withRepeats } from './request-head';
export { SocketCaller } from './socket-caller';
export { GatewayIncomingMessage } from './upgrades';
