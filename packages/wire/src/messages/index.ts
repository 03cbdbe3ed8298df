// Requests and replies, whatever carries them.
export { collectBody, collectReply, inflated } from './bodies';
export { fetchResponseOf } from './fetch-response';
export { asGrpcResponse, StreamReset } from './grpc';
export { endToEnd, isHopByHop } from './hop-by-hop';
export type { HttpReply, ReplyHeaders, RequestHead, RequestHeaders } from './messages';
export { CODE_HEADER, PROTOCOL_STATUSES } from './own-answers';
export { type BodyProgress, ReplayableBody } from './replayable-body';
export { checkHeaderValue, REASON_PHRASES } from './syntax';
export { baseOf, pathToLog, splitTarget, withoutPathParameters } from './targets';
export type { Cancellable, Fault, ReplyHead, TryListener } from './tries';
